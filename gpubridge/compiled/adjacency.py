"""Edges as compressed sparse rows."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.simd import prefetch
from gpubridge.jit import inline, kernel

_AHEAD = 12  # edges between a prefetch and its use


class Adjacency(NamedTuple):
    indptr: ndarray
    indices: ndarray
    edges: ndarray  # the network's edge behind each arc


def adjacency(n: int, tails: ndarray, heads: ndarray, edges: ndarray, both_ways: bool) -> Adjacency:
    """CSR whose rows keep the order in which the edges are given."""
    arcs = 2 * len(tails) if both_ways else len(tails)
    rows = Adjacency(
        indptr=np.zeros(n + 2, np.uint32),
        indices=np.empty(arcs, np.uint32),
        edges=np.empty(arcs, np.uint32),
    )
    tails, heads, edges = (column.astype(np.uint32, copy=False) for column in (tails, heads, edges))
    _fill_rows(rows, tails, heads, edges, both_ways)
    return rows._replace(indptr=rows.indptr[:-1])


def transposed(rows: Adjacency, edges: ndarray) -> Adjacency:
    """The arcs turned round, which also sorts every row."""
    n = len(rows.indptr) - 1
    tails = np.repeat(np.arange(n, dtype=np.uint32), np.diff(rows.indptr))
    return adjacency(n, rows.indices, tails, edges, both_ways=False)


def only_arcs(rows: Adjacency, kept: ndarray) -> Adjacency:
    before = np.concatenate([[0], np.cumsum(kept)])
    return Adjacency(before[rows.indptr].astype(np.uint32), rows.indices[kept], rows.edges[kept])


@kernel
def _fill_rows(
    rows: Adjacency, tails: ndarray, heads: ndarray, edges: ndarray, both_ways: bool
) -> None:
    """Row sizes go two places on. Added up, they are cursors one place on, and end as the offsets."""
    indptr = rows.indptr
    for i in range(len(tails)):
        indptr[tails[i] + 2] += 1
        indptr[heads[i] + 2] += both_ways
    for v in range(2, len(indptr)):
        indptr[v] += indptr[v - 1]
    scattered = heads if both_ways else tails
    for i in range(len(tails)):
        soon = min(i + _AHEAD, len(tails) - 1)
        later = indptr[scattered[soon] + 1]
        prefetch(rows.indices, later)
        prefetch(rows.edges, later)
        v, w = tails[i], heads[i]
        for _ in range(1 + both_ways):
            arc = indptr[v + 1]
            rows.indices[arc], rows.edges[arc] = w, edges[i]
            indptr[v + 1] = arc + 1
            v, w = w, v


@inline
def narrowed(indices: ndarray, begin: Any, end: Any, node: Any, width: int) -> tuple[Any, Any]:
    """The at most `width` arcs of a sorted row among which a node is, if it is there at all."""
    while end - begin > uint64(width):
        middle = (begin + end) >> uint64(1)
        if indices[middle] <= node:
            begin = middle
        else:
            end = middle
    return begin, end

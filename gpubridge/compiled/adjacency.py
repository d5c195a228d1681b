"""Edges as compressed sparse rows."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.simd import prefetch
from gpubridge.jit import kernel

_AHEAD = 12  # edges between a prefetch and its use


class Adjacency(NamedTuple):
    indptr: ndarray
    indices: ndarray
    edges: ndarray  # the network's edge behind each arc


def adjacency(n: int, tails: ndarray, heads: ndarray, edges: ndarray, both_ways: bool) -> Adjacency:
    """CSR whose rows keep the order in which the edges are given."""
    arcs = len(tails) * (1 + both_ways)
    rows = Adjacency(
        np.zeros(n + 2, np.uint32), np.empty(arcs, np.uint32), np.empty(arcs, np.uint32)
    )
    unsigned = (column.astype(np.uint32, copy=False) for column in (tails, heads, edges))
    _fill_rows(*unsigned, both_ways, *rows)
    return rows._replace(indptr=rows.indptr[:-1])


def transposed(rows: Adjacency, edges: ndarray) -> Adjacency:
    """The arcs turned round, which also sorts every row."""
    n = len(rows.indptr) - 1
    tails = np.repeat(np.arange(n, dtype=np.uint32), np.diff(rows.indptr))
    return adjacency(n, rows.indices, tails, edges, False)


@kernel
def _fill_rows(
    tails: ndarray, heads: ndarray, edges: ndarray, both_ways: bool,
    indptr: ndarray, indices: ndarray, arc_edges: ndarray,
) -> None:  # fmt: skip
    for i in range(len(tails)):
        indptr[tails[i] + 2] += 1
        indptr[heads[i] + 2] += both_ways
    for v in range(2, len(indptr)):
        indptr[v] += indptr[v - 1]
    for i in range(len(tails)):
        soon = min(i + _AHEAD, len(tails) - 1)
        later = indptr[(heads if both_ways else tails)[soon] + 1]
        prefetch(indices, later)
        prefetch(arc_edges, later)
        v, w = tails[i], heads[i]
        for _ in range(1 + both_ways):
            arc = indptr[v + 1]
            indices[arc], arc_edges[arc] = w, edges[i]
            indptr[v + 1] = arc + 1
            v, w = w, v

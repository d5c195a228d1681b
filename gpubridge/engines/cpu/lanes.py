"""Path counts and dependencies over recorded steps, one SIMD lane a source.

A node has three rows side by side. With sigma the path count and delta the dependency:

    COUNT    sigma, and 1/sigma once the forward pass is over
    THROUGH  delta/sigma
    EXTRA    for nodes, the part of THROUGH whose targets are two or more hops on;
             for edges, sigma
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.simd import choose, load, prefetch, splat, store, total
from gpubridge.engines import BETWEENNESS, BRIDGENESS
from gpubridge.engines.cpu.scoring import LEAVES, SOURCES, Scoring
from gpubridge.engines.cpu.traverse import Steps
from gpubridge.jit import inline, kernel

ROWS = 3
COUNT, THROUGH, EXTRA = range(ROWS)
LARGEST_COUNT = 1e290  # leaves 1/sigma well clear of the subnormals
_AHEAD = 12  # steps between a prefetch and its use
_LINE = 8  # doubles in a cache line

Lanes = tuple[int, ...]  # only its length counts, which Numba knows when it compiles


class Table(NamedTuple):
    rows: ndarray  # zeros between batches
    weights: ndarray
    beside_root: ndarray  # by node: the lanes whose root is its neighbour; zeros between batches
    lanes: Lanes

    @classmethod
    def allocate(cls, n: int, width: int, mask: np.dtype) -> "Table":
        size = n * ROWS * width
        padded = np.zeros(size + _LINE)
        skip = -padded.ctypes.data // padded.itemsize % _LINE  # to the start of a cache line
        return cls(
            padded[skip : skip + size], np.zeros((2, width)), np.zeros(n, mask), (0,) * width
        )


@inline
def _at(table: Table, node: Any, row: int) -> Any:
    return (np.int64(node) * ROWS + row) * len(table.lanes)


@inline
def _get(table: Table, node: Any, row: int) -> Any:
    return load(table.rows, _at(table, node, row), table.lanes)


@inline
def _put(table: Table, node: Any, row: int, value: Any) -> None:
    store(table.rows, _at(table, node, row), value)


@inline
def _add(table: Table, node: Any, row: int, mask: Any, value: Any) -> None:
    old = _get(table, node, row)
    _put(table, node, row, choose(mask, old + value, old))


@inline
def _clear(table: Table, node: Any) -> None:
    for row in range(ROWS):
        _put(table, node, row, splat(0.0, table.lanes))


@inline
def _fetch(table: Table, node: Any, n_rows: int) -> None:
    for offset in range(0, n_rows * len(table.lanes), _LINE):
        prefetch(table.rows, _at(table, node, COUNT) + offset)


@inline
def _weights(table: Table, row: int) -> Any:
    return load(table.weights, row * len(table.lanes), table.lanes)


@inline
def _step(steps: Steps, step: int) -> tuple[Any, Any, Any]:
    """Its tail, its head and its lanes."""
    packed = steps.heads[uint64(step)]
    return steps.tails[uint64(step)], np.uint32(packed), packed >> uint64(32)


@inline
def _credit(sums: ndarray, row: Any, column: int, share: Any, weight: Any) -> None:
    weighted = share * weight
    sums[row, column] += total(weighted)
    if sums.shape[1] > 2:
        sums[row, column + 2] += total(weighted * share)


@kernel
def count_paths(steps: Steps, table: Table, scoring: Scoring) -> bool:
    """The forward pass. Returns False if a count is too large for a double."""
    for lane in range(len(steps.roots)):
        table.rows[_at(table, steps.roots[lane], COUNT) + lane] = 1.0
    last = len(steps.tails) - 1
    for step in range(len(steps.tails)):
        next_v, next_w, _ = _step(steps, min(step + _AHEAD, last))
        _fetch(table, next_v, 1)
        _fetch(table, next_w, 1)
        v, w, mask = _step(steps, step)
        _add(table, w, COUNT, mask, _get(table, v, COUNT))
    one = splat(1.0, table.lanes)
    all_counts = splat(0.0, table.lanes)
    for v in steps.reached:
        count = choose(steps.seen[v], _get(table, v, COUNT), one)
        all_counts = all_counts + count
        inverse = one / count
        _put(table, v, COUNT, inverse)
        _put(table, v, THROUGH, inverse * splat(scoring.leaf_counts[v], table.lanes))
        if scoring.edges:
            _put(table, v, EXTRA, count)
    return total(all_counts) < LARGEST_COUNT


@kernel
def score_nodes(steps: Steps, table: Table, scoring: Scoring) -> None:
    """The backward pass. It leaves the table and `seen` clear."""
    zero, one = splat(0.0, table.lanes), splat(1.0, table.lanes)
    seen, beside_root = steps.seen, table.beside_root
    step = len(steps.tails) - 1
    while step >= steps.n_first:
        v = steps.tails[step]
        near = far = zero  # one node's steps come together, so these stay in registers
        while step >= steps.n_first and steps.tails[step] == v:
            next_v, next_w, _ = _step(steps, max(step - _AHEAD, 0))
            _fetch(table, next_w, 2)
            _, w, mask = _step(steps, step)
            near = choose(mask, near + _get(table, w, COUNT), near)
            far = choose(mask, far + _get(table, w, THROUGH), far)
            step -= 1
        _fetch(table, next_v, 3)
        _put(table, v, THROUGH, _get(table, v, THROUGH) + (near + far))
        _put(table, v, EXTRA, _get(table, v, EXTRA) + far)
    for step in range(steps.n_first):
        _, w, mask = _step(steps, step)
        beside_root[w] |= mask
    for lane in range(len(steps.roots)):
        seen[steps.roots[lane]] ^= 1 << lane
    sources, leaves = _weights(table, SOURCES), _weights(table, LEAVES)
    far_row = EXTRA if scoring.exclude_targets else THROUGH
    for v in steps.reached:
        count = choose(seen[v], one / _get(table, v, COUNT), zero)
        far_sources = choose(beside_root[v], leaves, sources)
        _credit(scoring.sums, v, BETWEENNESS, count * _get(table, v, THROUGH), sources)
        _credit(scoring.sums, v, BRIDGENESS, count * _get(table, v, far_row), far_sources)
        _clear(table, v)
        seen[v] = beside_root[v] = 0


@kernel
def score_arcs(steps: Steps, arcs: ndarray, table: Table, scoring: Scoring) -> None:
    """The backward pass for edge scores. It leaves the table and `seen` clear."""
    zero, sums = splat(0.0, table.lanes), scoring.sums
    sources, leaves = _weights(table, SOURCES), _weights(table, LEAVES)
    for step in range(len(steps.tails) - 1, -1, -1):
        ahead = max(step - _AHEAD, 0)
        next_v, next_w, _ = _step(steps, ahead)
        _fetch(table, next_v, 3)
        _fetch(table, next_w, 2)
        prefetch(sums, arcs[ahead] * sums.shape[1])
        v, w, mask = _step(steps, step)
        beyond = _get(table, w, THROUGH)
        through = beyond + _get(table, w, COUNT)
        _add(table, v, THROUGH, mask, through)
        count = choose(mask, _get(table, v, EXTRA), zero)
        far = beyond if scoring.exclude_targets else through
        far_sources = leaves if step < steps.n_first else sources
        _credit(sums, arcs[step], BETWEENNESS, count * through, sources)
        _credit(sums, arcs[step], BRIDGENESS, count * far, far_sources)
    for v in steps.reached:
        _clear(table, v)
        steps.seen[v] = 0

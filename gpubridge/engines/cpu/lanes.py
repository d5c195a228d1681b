"""Path counts and dependencies over recorded steps, one SIMD lane a source.

With sigma a node's path count, what it passes back to each path that arrives is in two parts:

    NEAR  for the paths that end at it: its copies / sigma
    FAR   for those that go on, into its trees or to other nodes: their share / sigma

A node's dependency is its sigma times what its successors pass. Bridgeness takes only FAR.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.adjacency import Adjacency
from gpubridge.compiled.simd import (
    at_most,
    below,
    load,
    minimum,
    only,
    prefetch,
    splat,
    store,
    total,
)
from gpubridge.engines import ALL, BETWEENNESS, BRIDGENESS, HIDDEN
from gpubridge.engines.cpu.scoring import Scoring
from gpubridge.engines.cpu.traverse import Steps
from gpubridge.jit import inline, kernel

NEAR, FAR = range(2)
LARGEST_COUNT = 1e290  # leaves 1/sigma well clear of the subnormals
_ROUNDING = 1e-12  # of what detours take away; a smaller rest is none
_AHEAD = 12  # steps between a prefetch and its use
_LINE = 8  # doubles in a cache line

Lanes = tuple[int, ...]  # only its length counts, which Numba knows when it compiles


def aligned(size: int, value: float = 0.0) -> ndarray:
    padded = np.full(size + _LINE, value) if value else np.zeros(size + _LINE)
    skip = -padded.ctypes.data // padded.itemsize % _LINE  # to the start of a cache line
    return padded[skip : skip + size]


class Table(NamedTuple):
    counts: ndarray  # a row a node; zeros between batches
    passed: ndarray  # two rows a node
    weights: ndarray
    local: ndarray  # by node: the lanes whose root makes paths local there; zeros between batches
    lanes: Lanes

    @classmethod
    def allocate(cls, n: int, width: int, mask: np.dtype) -> "Table":
        weights = aligned(2 * width).reshape(2, width)
        return cls(
            aligned(n * width), aligned(2 * n * width), weights, np.zeros(n, mask), (0,) * width
        )


@inline
def row_of(rows: ndarray, row: Any, lanes: Lanes) -> Any:
    return load(rows, np.int64(row) * len(lanes), lanes)


@inline
def set_row(rows: ndarray, row: Any, lanes: Lanes, value: Any) -> None:
    store(rows, np.int64(row) * len(lanes), value)


@inline
def fetch_rows(rows: ndarray, row: Any, count: int, lanes: Lanes) -> None:
    for offset in range(0, count * len(lanes), _LINE):
        prefetch(rows, np.int64(row) * len(lanes) + offset)


@inline
def _passed(table: Table, node: Any, part: int) -> Any:
    return row_of(table.passed, 2 * np.int64(node) + part, table.lanes)


@inline
def _pass_on(table: Table, node: Any, more: Any) -> None:
    set_row(table.passed, 2 * np.int64(node) + FAR, table.lanes, _passed(table, node, FAR) + more)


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


@inline
def _credit_both(table: Table, sums: ndarray, row: Any, node: Any, whole: Any, far: Any) -> None:
    sources = far_sources = row_of(table.weights, ALL, table.lanes)
    if table.local[node]:
        local, hidden = uint64(table.local[node]), row_of(table.weights, HIDDEN, table.lanes)
        far_sources = only(local, hidden) + only(~local, sources)
    _credit(sums, row, BETWEENNESS, whole, sources)
    _credit(sums, row, BRIDGENESS, far, far_sources)


@inline
def _clear(steps: Steps, table: Table) -> None:
    for v in steps.reached:
        set_row(table.counts, v, table.lanes, splat(0.0, table.lanes))
        steps.seen[v] = table.local[v] = 0


@kernel
def count_paths(steps: Steps, table: Table, scoring: Scoring) -> bool:
    """The forward pass. Returns False if a count is too large for a double."""
    counts, lanes = table.counts, table.lanes
    copies, hidden = scoring.folds
    for lane in range(len(steps.roots)):
        counts[np.int64(steps.roots[lane]) * len(lanes) + lane] = 1.0
    last = len(steps.tails) - 1
    for step in range(len(steps.tails)):
        next_v, next_w, _ = _step(steps, min(step + _AHEAD, last))
        fetch_rows(counts, next_v, 1, lanes)
        fetch_rows(counts, next_w, 1, lanes)
        v, w, mask = _step(steps, step)
        arriving = only(mask, row_of(counts, v, lanes) * splat(copies[v], lanes))
        set_row(counts, w, lanes, row_of(counts, w, lanes) + arriving)
    one, all_counts = splat(1.0, lanes), splat(0.0, lanes)
    for v in steps.reached:
        count = row_of(counts, v, lanes)
        all_counts = all_counts + count
        inverse = minimum(one / count, one)  # which keeps the lanes that have no path finite
        set_row(table.passed, 2 * np.int64(v) + NEAR, lanes, inverse * splat(copies[v], lanes))
        set_row(table.passed, 2 * np.int64(v) + FAR, lanes, inverse * splat(hidden[v], lanes))
    return total(all_counts) < LARGEST_COUNT  # type: ignore[no-any-return]


@inline
def _without_detours(table: Table, detours: Any, distances: ndarray, v: Any, far: Any) -> Any:
    """A neighbour that is reached by a detour was passed back as if it were far."""
    lanes = table.lanes
    begin, end = detours.indptr[v], detours.indptr[v + 1]
    if begin == end:
        return far
    here, owed = row_of(distances, v, lanes), splat(0.0, lanes)
    for at in range(begin, end):
        t = detours.heads[at]
        there = row_of(distances, t, lanes) * splat(detours.slack, lanes)
        through_here = at_most(here + splat(detours.lengths[at], lanes), there)
        owed = owed + only(through_here, _passed(table, t, NEAR) * splat(detours.counts[at], lanes))
    rest = far - owed
    return only(below(owed * splat(_ROUNDING, lanes), rest), rest)


@kernel
def score_nodes(
    steps: Steps, rows: Adjacency, table: Table, scoring: Scoring, detours: Any, distances: Any
) -> None:
    """The backward pass. It leaves the table and `seen` clear. Without lengths, the last two are None."""
    lanes = table.lanes
    for lane in range(len(steps.roots)):
        root = steps.roots[lane]
        table.counts[np.int64(root) * len(lanes) + lane] = 0.0  # so it gets no credit
        for arc in range(rows.indptr[root], rows.indptr[root + 1]):
            table.local[rows.indices[arc]] |= 1 << lane
    step = len(steps.tails) - 1
    while step >= 0:
        v = steps.tails[step]
        near = far = splat(0.0, lanes)  # a lane's steps from one node come together
        while step >= 0 and steps.tails[step] == v:
            next_v, next_w, _ = _step(steps, max(step - _AHEAD, 0))
            fetch_rows(table.passed, 2 * np.int64(next_w), 2, lanes)
            _, w, mask = _step(steps, step)
            near = near + only(mask, _passed(table, w, NEAR))
            far = far + only(mask, _passed(table, w, FAR))
            step -= 1
        fetch_rows(table.counts, next_v, 1, lanes)
        fetch_rows(table.passed, 2 * np.int64(next_v) + FAR, 1, lanes)
        copies = splat(scoring.folds.copies[v], lanes)
        onward = (near + far) * copies
        _pass_on(table, v, onward)
        if detours is not None:
            far = _without_detours(table, detours, distances, v, far)
        count = row_of(table.counts, v, lanes)
        bridging = far * copies if scoring.exclude_targets else onward
        _credit_both(table, scoring.sums, v, v, count * onward, count * bridging)
    _clear(steps, table)


@kernel
def score_arcs(steps: Steps, arcs: ndarray, table: Table, scoring: Scoring) -> None:
    """The backward pass for edge scores, which have no twins. It leaves the table and `seen` clear."""
    lanes, sums = table.lanes, scoring.sums
    for lane in range(len(steps.roots)):
        table.local[steps.roots[lane]] |= 1 << lane
    for step in range(len(steps.tails) - 1, -1, -1):
        ahead = max(step - _AHEAD, 0)
        next_v, next_w, _ = _step(steps, ahead)
        fetch_rows(table.counts, next_v, 1, lanes)
        fetch_rows(table.passed, 2 * np.int64(next_v) + FAR, 1, lanes)
        fetch_rows(table.passed, 2 * np.int64(next_w), 2, lanes)
        prefetch(sums, arcs[ahead] * sums.shape[1])
        v, w, mask = _step(steps, step)
        beyond = only(mask, _passed(table, w, FAR))
        through = beyond + only(mask, _passed(table, w, NEAR))
        _pass_on(table, v, through)
        count = row_of(table.counts, v, lanes)
        far = beyond if scoring.exclude_targets else through
        _credit_both(table, sums, arcs[step], v, count * through, count * far)
    _clear(steps, table)

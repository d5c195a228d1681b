"""Path counts and dependencies over recorded steps, one SIMD lane a source.

With sigma a node's path count, what it passes back to each path that arrives is in two parts:

    NEAR  for the paths that end at it: its own weight / sigma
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
from gpubridge.engines import ALL, BETWEENNESS, BRIDGENESS, HIDDEN, SQUARES
from gpubridge.engines.cpu.dag import ROUNDING
from gpubridge.engines.cpu.scoring import Scoring
from gpubridge.engines.cpu.traverse import Steps, mask_type
from gpubridge.jit import inline, kernel

NEAR, FAR = range(2)
LARGEST_COUNT = 1e290  # leaves 1/sigma well clear of the subnormals
_AHEAD, _RUNS_AHEAD = 16, 4  # between a prefetch and its use
_LINE = 8  # doubles in a cache line

Lanes = tuple[Any, ...]  # only its length and type count, which Numba knows when it compiles


def aligned(size: int, kind: type = np.float64) -> ndarray:
    """Zeros, from the start of a cache line."""
    padded: ndarray = np.zeros(size + 2 * _LINE, kind)
    skip = -padded.ctypes.data % (8 * _LINE) // padded.itemsize
    return padded[skip : skip + size]


class Batch(NamedTuple):
    roots: ndarray
    steps: Steps
    reached: ndarray  # by these roots, or by others that were searched with them


class Table(NamedTuple):
    counts: ndarray  # a row a node; zeros between batches
    passed: ndarray  # two rows a node
    weights: ndarray
    local: ndarray  # by node: the lanes whose root makes paths local there; zeros between batches
    lanes: Lanes

    @classmethod
    def allocate(cls, n: int, width: int) -> "Table":
        weights = aligned(2 * width).reshape(2, width)
        return cls(
            aligned(n * width),
            aligned(2 * n * width),
            weights,
            np.zeros(n, mask_type(width)),
            (0,) * width,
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
def _fetch_head(table: Table, node: Any) -> None:
    fetch_rows(table.passed, 2 * np.int64(node), 2, table.lanes)


@inline
def _fetch_tail(table: Table, node: Any) -> None:
    fetch_rows(table.counts, node, 1, table.lanes)
    fetch_rows(table.passed, 2 * np.int64(node) + FAR, 1, table.lanes)


@inline
def _pass_on(table: Table, node: Any, more: Any) -> None:
    set_row(table.passed, 2 * np.int64(node) + FAR, table.lanes, _passed(table, node, FAR) + more)


@inline
def _step(steps: Steps, step: Any) -> tuple[Any, Any]:
    """Its head and its lanes."""
    packed = steps.heads[step]
    return np.uint32(packed), packed >> uint64(32)


@inline
def _span(steps: Steps, run: Any) -> tuple[Any, Any]:
    return uint64(steps.starts[run]), uint64(steps.starts[run + uint64(1)])


@inline
def _earlier(at: Any, distance: int) -> Any:
    return at - min(at, uint64(distance))


@inline
def _credit(scoring: Scoring, row: Any, column: int, share: Any, weight: Any) -> None:
    sums, weighted = scoring.sums, share * weight
    sums[row, column] += total(weighted)
    if scoring.squares:
        sums[row, column + SQUARES] += total(weighted * (share if scoring.is_folded else weighted))


@inline
def _credit_both(table: Table, scoring: Scoring, row: Any, node: Any, whole: Any, far: Any) -> None:
    sources = far_sources = row_of(table.weights, ALL, table.lanes)
    if table.local[node]:
        local, hidden = uint64(table.local[node]), row_of(table.weights, HIDDEN, table.lanes)
        far_sources = only(local, hidden) + only(~local, sources)
    _credit(scoring, row, BETWEENNESS, whole, sources)
    _credit(scoring, row, BRIDGENESS, far, far_sources)


@inline
def _clear(batch: Batch, table: Table) -> None:
    for v in batch.reached:
        set_row(table.counts, v, table.lanes, splat(0.0, table.lanes))
        table.local[v] = 0


@kernel
def count_paths(batch: Batch, table: Table, scoring: Scoring) -> bool:
    """The forward pass. Returns False if a count is too large for a double."""
    roots, steps, reached = batch
    counts, lanes = table.counts, table.lanes
    copies, own, hidden = scoring.folds
    for lane in range(len(roots)):
        counts[np.int64(roots[lane]) * len(lanes) + lane] = 1.0
    last_run, last_step = uint64(len(steps.tails) - 1), uint64(len(steps.heads) - 1)
    for run in range(uint64(len(steps.tails))):
        fetch_rows(counts, steps.tails[min(run + uint64(_RUNS_AHEAD), last_run)], 1, lanes)
        v = steps.tails[run]
        leaving = row_of(counts, v, lanes) * splat(copies[v], lanes)
        begin, end = _span(steps, run)
        for step in range(begin, end):
            fetch_rows(
                counts, np.uint32(steps.heads[min(step + uint64(_AHEAD), last_step)]), 1, lanes
            )
            w, mask = _step(steps, step)
            set_row(counts, w, lanes, row_of(counts, w, lanes) + only(mask, leaving))
    one, all_counts = splat(1.0, lanes), splat(0.0, lanes)
    for v in reached:
        count = row_of(counts, v, lanes)
        all_counts = all_counts + count
        inverse = minimum(one / count, one)  # which keeps the lanes that have no path finite
        set_row(table.passed, 2 * np.int64(v) + NEAR, lanes, inverse * splat(own[v], lanes))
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
        offered = here + splat(detours.lengths[at], lanes)
        through_here = at_most(offered, there) & below(offered, splat(detours.horizon, lanes))
        owed = owed + only(through_here, _passed(table, t, NEAR) * splat(detours.counts[at], lanes))
    rest = far - owed
    return only(below(owed * splat(ROUNDING, lanes), rest), rest)


@kernel
def score_nodes(
    batch: Batch, rows: Adjacency, table: Table, scoring: Scoring, detours: Any, distances: Any
) -> None:
    """The backward pass. It leaves the table clear. Without lengths, the last two are None."""
    roots, steps, _ = batch
    lanes = table.lanes
    for lane in range(len(roots)):
        root = roots[lane]
        table.counts[np.int64(root) * len(lanes) + lane] = 0.0  # so it gets no credit
        for arc in range(rows.indptr[root], rows.indptr[root + 1]):
            table.local[rows.indices[arc]] |= 1 << lane
    run = uint64(len(steps.tails))
    while run:
        run -= uint64(1)
        _fetch_tail(table, steps.tails[_earlier(run, _RUNS_AHEAD)])
        v = steps.tails[run]
        near = far = splat(0.0, lanes)
        begin, step = _span(steps, run)
        while step > begin:
            step -= uint64(1)
            _fetch_head(table, np.uint32(steps.heads[_earlier(step, _AHEAD)]))
            w, mask = _step(steps, step)
            near = near + only(mask, _passed(table, w, NEAR))
            far = far + only(mask, _passed(table, w, FAR))
        copies = splat(scoring.folds.copies[v], lanes)
        onward = (near + far) * copies
        _pass_on(table, v, onward)
        if detours is not None:
            far = _without_detours(table, detours, distances, v, far)
        count = row_of(table.counts, v, lanes)
        bridging = far * copies if scoring.exclude_targets else onward
        _credit_both(table, scoring, v, v, count * onward, count * bridging)
    _clear(batch, table)
    for root in roots:  # a neighbour can lie past the cutoff
        for arc in range(rows.indptr[root], rows.indptr[root + 1]):
            table.local[rows.indices[arc]] = 0


@kernel
def score_arcs(batch: Batch, arcs: ndarray, table: Table, scoring: Scoring) -> None:
    """The backward pass for edge scores, which have no twins. It leaves the table clear."""
    roots, steps, _ = batch
    lanes, sums = table.lanes, scoring.sums
    for lane in range(len(roots)):
        table.local[roots[lane]] |= 1 << lane
    run = uint64(len(steps.tails))
    while run:
        run -= uint64(1)
        _fetch_tail(table, steps.tails[_earlier(run, _RUNS_AHEAD)])
        v = steps.tails[run]
        count, onward = row_of(table.counts, v, lanes), splat(0.0, lanes)
        begin, step = _span(steps, run)
        while step > begin:
            step -= uint64(1)
            ahead = _earlier(step, _AHEAD)
            _fetch_head(table, np.uint32(steps.heads[ahead]))
            prefetch(sums, arcs[ahead] * sums.shape[1])
            w, mask = _step(steps, step)
            beyond = only(mask, _passed(table, w, FAR))
            through = beyond + only(mask, _passed(table, w, NEAR))
            onward = onward + through
            far = beyond if scoring.exclude_targets else through
            _credit_both(table, scoring, arcs[step], v, count * through, count * far)
        _pass_on(table, v, onward)
    _clear(batch, table)

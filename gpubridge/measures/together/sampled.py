"""A sample of pairs, each with one of its shortest paths, so that a group either meets it or not."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpubridge.arrays import Array, beside, count_by, distinct, namespace, on_device, ranges
from gpubridge.engines import BETWEENNESS, LengthLostError, Task
from gpubridge.engines.observer import Crossings
from gpubridge.errors import MemoryLimitError
from gpubridge.machine import format_size
from gpubridge.measures.costs import pair_cost
from gpubridge.measures.estimates import NEGLIGIBLE, growth_to
from gpubridge.measures.lengths import lost_length
from gpubridge.measures.run import run
from gpubridge.measures.samples.pairs import LEAST_PAIRS, FixedPairs, PairSample
from gpubridge.measures.sampling import USUAL_PRECISION
from gpubridge.measures.scoring import Job, execution_of
from gpubridge.measures.state import State

_FIRST_PAIRS, _MOST_GROWTH = 64, 8
_BYTES_AN_ENTRY = 48  # at the peak, while the index is sorted


class Cover:
    """Which paths each node is on, and which of them the nodes taken so far have met."""

    def __init__(self, paths: Array, nodes: Array, n_nodes: int) -> None:
        """An entry for each node of each path, sorted by path."""
        self._xp = xp = namespace(nodes)
        self._paths, self._nodes = paths, nodes
        self._unmet = count_by(nodes, n_nodes).astype(np.int32)
        self._starts = xp.concatenate([xp.zeros(1, dtype=np.int64), xp.cumsum(self._unmet)])
        self._by_node = xp.sort(nodes.astype(np.int64) << 32 | paths).astype(np.uint32)
        self._is_met = xp.zeros(int(paths[-1]) + 1 if len(paths) else 0, dtype=bool)

    def count_through(self, nodes: Array) -> int:
        """The paths that meet any of the nodes."""
        return len(self._paths_through(nodes))

    def take(self, nodes: Array) -> int:
        """Returns how many paths the nodes are the first to meet."""
        xp, paths = self._xp, self._paths_through(nodes)
        paths = paths[~self._is_met[paths]]
        self._is_met[paths] = True
        entries = ranges(*(xp.searchsorted(self._paths, paths, side) for side in ("left", "right")))
        xp.add.at(self._unmet, self._nodes[entries], np.int32(-1))
        return len(paths)

    def best(self) -> int | None:
        """The first of the nodes that would meet the most, if any would meet one."""
        node = int(self._xp.argmax(self._unmet))
        return node if self._unmet[node] else None

    def _paths_through(self, nodes: Array) -> Array:
        nodes = beside(nodes, self._nodes)
        return distinct(self._by_node[ranges(self._starts[nodes], self._starts[nodes + 1])])


class Paths:
    """The observer that keeps them. It may be told to keep only some nodes."""

    edge_sums = None

    def __init__(self, n_nodes: int, only: np.ndarray | None = None) -> None:
        self._n_nodes, self._lock = n_nodes, threading.Lock()
        self._only: Array = only
        self._is_kept: Array = None
        self._parts: list[tuple[Array, Array, Array]] = []
        self._n_paths = self.n_entries = 0

    def note(self, crossings: Crossings) -> None:
        xp, rows = namespace(crossings.rows), crossings.rows
        is_all = self._only is None
        entries = xp.arange(len(rows)) if is_all else xp.flatnonzero(self._kept_beside(rows)[rows])
        paths = crossings.pair_of(entries).astype(np.uint32)
        with self._lock:
            paths += self._n_paths
            self._parts.append((paths, rows[entries], crossings.shares[entries] > 0))
            self._n_paths = int(paths[-1]) + 1 if len(paths) else self._n_paths
            self.n_entries += len(entries)

    def cover(self, is_bridgeness: bool) -> Cover:
        """Where the last pairs were searched, since a run can move to the GPU, or fall back from it."""
        last = self._parts[-1][0]
        paths, nodes, is_far = whole = tuple(
            namespace(last).concatenate([beside(part, last) for part in column])
            for column in zip(*self._parts, strict=True)
        )
        self._parts = [whole]
        if is_bridgeness:
            paths, nodes = paths[is_far], nodes[is_far]
        return Cover(paths, nodes, self._n_nodes)

    def _kept_beside(self, rows: Array) -> Array:
        is_kept: Array = self._is_kept
        if is_kept is None or on_device(is_kept) != on_device(rows):
            is_kept = namespace(rows).zeros(self._n_nodes, dtype=bool)
            is_kept[beside(np.unique(self._only), rows)] = True
            self._is_kept = is_kept
        return is_kept


class Wish(NamedTuple):
    """How far to draw."""

    precision: float
    # The relative error so far, given the count of paths below which a score is negligible.
    error: Callable[[float], float]
    exact_cost: Callable[[PairSample], float]


class Drawn(NamedTuple):
    sample: PairSample
    backend: str


def draw_paths(job: Job, task: Task, key: int, paths: Paths, size: int | Wish) -> Drawn:
    """So many pairs, or as many as a wish takes. It stops short of its goal if an exact run is cheaper."""
    how = execution_of(job.network, replace(job.options, precision=USUAL_PRECISION))
    how = replace(how, observer=paths)
    task = replace(task, squares=True, one_path=True)
    try:
        state = run(job.network, task, _PathPlan(job, task, key, paths, size), how, None)
    except LengthLostError as lost:
        raise lost_length(job.graph, lost.edge) from None
    assert state.pairs
    return Drawn(state.pairs, state.backend)


class _PathPlan:
    def __init__(self, job: Job, task: Task, key: int, paths: Paths, size: int | Wish) -> None:
        self._job, self._task, self._key, self._paths, self._size = job, task, key, paths, size

    def start(self) -> State:
        goal = _FIRST_PAIRS if isinstance(self._size, Wish) else self._size
        return State.of(FixedPairs(self._key, goal).start(self._job.network, self._task))

    def extend(self, state: State) -> bool:
        wish, sample = self._size, state.pairs
        assert sample
        if not isinstance(wish, Wish):
            return False
        error = wish.error(NEGLIGIBLE * float(sample.sums[:, BETWEENNESS].max()))
        growth = max(growth_to(wish.precision, error), LEAST_PAIRS / sample.goal)
        if growth <= 1:
            return False
        left = (growth - 1) * sample.goal * pair_cost(sample, self._job.network)
        sample.goal = math.ceil(min(1.05 * growth, _MOST_GROWTH) * sample.goal)
        if sample.n_done >= LEAST_PAIRS and left > wish.exact_cost(sample):
            return False
        self._check_memory(self._paths.n_entries * sample.goal // sample.n_done)
        return True

    def fall_back(self, state: State) -> bool:
        return False

    def _check_memory(self, n_entries: int) -> None:
        from gpubridge.engines.cpu.plan import memory_budget

        needed = _BYTES_AN_ENTRY * n_entries
        budget = memory_budget(execution_of(self._job.network, self._job.options).resources, needed)
        if needed > budget:
            raise MemoryLimitError(
                f"the sampled paths need {format_size(needed)} of memory, but only "
                f"{format_size(budget)} is allowed or available; ask for a coarser precision"
            )

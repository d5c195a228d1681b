"""Drives kernels/deep.cu and kernels/weighted.cu: a block a source."""

import math
from collections.abc import Callable
from typing import Any

import cupy
import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Task
from gpubridge.engines.cuda.csr import DeviceGraph
from gpubridge.engines.cuda.runtime import Launcher

MAX_BLOCK, CURSOR_WORDS, WALK_WIDTH = 512, 10, 64  # as in the kernels
RUNNING, DONE, REDO = range(3)
ARCS_A_LAUNCH = 1 << 22  # for each block: a fraction of a second, well inside a display watchdog


def _threads(graph: DeviceGraph) -> int:
    """A level of a planar graph holds about the root of its nodes."""
    return int(min(max(2 ** math.ceil(math.log2(graph.network.n_nodes) / 2 - 1), 64), MAX_BLOCK))


class Deep:
    """Buffers for `units` sources, allocated once."""

    family = "deep"
    sources_a_unit = 1

    @staticmethod
    def unit_bytes(graph: DeviceGraph, task: Task) -> int:
        return 36 * graph.network.n_nodes + 8 * CURSOR_WORDS

    @staticmethod
    def useful_units(graph: DeviceGraph) -> int:
        return Launcher("deep", _threads(graph)).resident_blocks

    def __init__(self, graph: DeviceGraph, task: Task, units: int) -> None:
        self.capacity, self._graph, self._task = units, graph, task
        self._launch = Launcher(self.family, _threads(graph))
        self._cursors = cupy.empty((units, CURSOR_WORDS), dtype=np.uint64)
        self._statuses = cupy.empty(units, dtype=np.int32)
        self._order, self._level_start = self._by_node(np.int32), self._by_node(np.uint32)
        self._paths = cupy.empty((units, graph.network.n_nodes, 2), dtype=np.float64)
        self._bridging, self._marks = self._by_node(np.float64), self._by_node(np.int32)
        self._sums = cupy.zeros((task.rows(graph.network), task.columns), dtype=np.float64)

    def _by_node(self, kind: type) -> Array:
        return cupy.empty((self.capacity, self._graph.network.n_nodes), dtype=kind)

    def _reset(self, count: int) -> None:
        for array in (self._cursors, self._paths, self._bridging, self._marks):
            array[:count].fill(0)

    def _search_arguments(self) -> tuple[Any, ...]:
        return (self._marks,)

    def _edge_arguments(self) -> tuple[Any, ...]:
        return (self._marks,)

    def order(self, sources: Array) -> Array:
        return sources

    def score(self, sources: Array, keep_alive: Callable[[], None]) -> np.ndarray:
        """Add these sources' shares. Returns which of them must be redone on the CPU."""
        graph, task, launch, count = self._graph, self._task, self._launch, len(sources)
        network, n = graph.network, np.uint32(graph.network.n_nodes)
        self._reset(count)
        while True:
            launch(
                "search", count, n, np.uint64(ARCS_A_LAUNCH), np.bool_(task.exclude_targets),
                *graph.out[:2], *graph.into[:2], sources, self._cursors, self._statuses, self._order,
                self._level_start, self._paths, self._bridging, *self._search_arguments(),
            )  # fmt: skip
            statuses = self._statuses[:count].get()
            if RUNNING not in statuses:
                break
            keep_alive()
        if task.edges:
            launch(
                "collect_edges", launch.blocks_for(network.n_edges), n, np.int64(network.n_edges),
                np.bool_(network.directed), np.int32(count), np.bool_(task.exclude_targets),
                np.bool_(task.squares), network.src, network.dst, sources, self._statuses,
                self._paths, self._sums, *self._edge_arguments(),
            )  # fmt: skip
        else:
            launch(
                "collect_nodes", launch.blocks_for(int(n)), n, np.int32(count), np.bool_(task.squares),
                sources, self._statuses, self._paths, self._bridging, self._sums,
            )  # fmt: skip
        return np.equal(statuses, REDO)  # type: ignore[no-any-return]

    def take_sums(self) -> Array:
        sums = self._sums.copy()
        self._sums.fill(0)
        return sums


class Weighted(Deep):
    family = "weighted"

    @staticmethod
    def unit_bytes(graph: DeviceGraph, task: Task) -> int:
        own = 16 * graph.network.n_nodes + 4 * graph.network.n_edges
        return Deep.unit_bytes(graph, task) + own + 12 * WALK_WIDTH * _threads(graph)

    def __init__(self, graph: DeviceGraph, task: Task, units: int) -> None:
        super().__init__(graph, task, units)
        network, lengths = graph.network, graph.network.lengths
        assert lengths is not None
        self._lengths = lengths[graph.out.edges]
        self._in_lengths = lengths[graph.into.edges] if network.directed else self._lengths
        # Davidson's rule: a warp's worth of mean lengths, over the mean degree.
        self._near_width = (
            32
            * float(lengths.sum())
            / network.n_edges
            * min(network.n_nodes / len(self._lengths), 1)
        )
        self._distances = self._by_node(np.float64)
        self._first_link, self._link_count = self._by_node(np.uint32), self._by_node(np.uint32)
        self._links = cupy.empty((units, network.n_edges), dtype=np.int32)
        walks = units, WALK_WIDTH, self._launch.threads
        self._walks = cupy.empty(walks, dtype=np.int32), cupy.empty(walks, dtype=np.float64)

    def _reset(self, count: int) -> None:
        super()._reset(count)
        self._distances[:count].fill(np.inf)

    def _search_arguments(self) -> tuple[Any, ...]:
        network, task = self._graph.network, self._task
        return (
            np.int64(network.n_edges), np.bool_(task.exclude_targets and not task.edges),
            np.float64(network.tie_tolerance), np.float64(self._near_width), self._lengths,
            self._in_lengths, self._distances, self._marks, self._first_link, self._link_count,
            self._links, *self._walks,
        )  # fmt: skip

    def _edge_arguments(self) -> tuple[Any, ...]:
        network = self._graph.network
        return np.float64(network.tie_tolerance), network.lengths, self._distances

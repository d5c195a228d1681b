"""Drives kernels/small_world.cu: groups of 32 sources, a level at a time."""

from collections.abc import Callable
from typing import NamedTuple

import cupy
import numpy as np

from gpubridge.arrays import Array, sum_by
from gpubridge.engines import Task
from gpubridge.engines.cuda.csr import DeviceGraph, Rows
from gpubridge.engines.cuda.runtime import Launcher

WARP, BLOCK, PART = 32, 256, 256  # as in the kernels
_ARCS_A_LAUNCH = 1 << 25  # enough to fill any GPU, and over in milliseconds
_EXTRA_LEVELS = 4  # queued beyond the expected depth, since an empty level is cheaper than a wait


class Hubs(NamedTuple):
    part_node: Array
    first_part: Array
    n_parts: np.int32

    @classmethod
    def of(cls, rows: Rows) -> "Hubs":
        degrees = cupy.diff(rows.indptr)
        parts = cupy.where(degrees > PART, (degrees + PART - 1) // PART, 0)
        ends = cupy.cumsum(parts)
        count = int(ends[-1])
        nodes = cupy.searchsorted(ends, cupy.arange(max(count, 1), dtype=np.int64), side="right")
        return cls(nodes.astype(np.int32), (ends - parts).astype(np.int32), np.int32(count))


class SmallWorld:
    """Buffers for `units` groups, allocated once."""

    sources_a_unit = WARP

    @staticmethod
    def unit_bytes(graph: DeviceGraph, task: Task) -> int:
        n, arcs = graph.network.n_nodes, len(graph.out.indices)
        return n * (12 + WARP * 32) + 4 * arcs + 8 * task.columns * (arcs if task.edges else n)

    @staticmethod
    def useful_units(graph: DeviceGraph) -> int:
        return max(_ARCS_A_LAUNCH // (8 * graph.network.n_nodes + len(graph.out.indices)), 1)

    def __init__(self, graph: DeviceGraph, task: Task, units: int) -> None:
        n = graph.network.n_nodes
        self.capacity, self.depth = units * WARP, _EXTRA_LEVELS
        self._graph, self._task, self._launch = graph, task, Launcher("small_world", BLOCK)
        self._out_hubs = Hubs.of(graph.out)
        self._in_hubs = Hubs.of(graph.into) if graph.network.directed else self._out_hubs
        parts = max(int(self._out_hubs.n_parts), int(self._in_hubs.n_parts), 1)
        self._seen, *self._lanes = (cupy.zeros(units * n, dtype=np.uint32) for _ in range(3))
        self._counts = cupy.empty((units * n, WARP), dtype=np.float64)
        self._passed = cupy.empty((units * n, WARP, 2), dtype=np.float64)
        self._partial = cupy.empty((units * parts, WARP, 2), dtype=np.float64)
        self._queue = cupy.empty(units * n * WARP, dtype=np.uint64)
        self._queue_end = cupy.empty(1, dtype=np.uint64)
        self._level_start = cupy.empty(n + 2, dtype=np.uint64)
        self._overflowed = cupy.empty(units, dtype=np.uint32)
        rows = len(graph.out.indices) if task.edges else n
        self._sums = cupy.zeros((units, rows, task.columns), dtype=np.float64)

    def order(self, sources: Array) -> Array:
        """Sources around the same hub reach most nodes at the same depths, which fills the lanes."""
        network, n = self._graph.network, self._graph.network.n_nodes
        rank = (self._graph.degrees() * n + cupy.arange(n, dtype=np.int64)).astype(np.uint64)
        hub = rank.copy()
        cupy.maximum.at(hub, network.src, rank[network.dst])
        cupy.maximum.at(hub, network.dst, rank[network.src])
        return sources[cupy.argsort(hub[sources])]

    def score(self, sources: Array, keep_alive: Callable[[], None]) -> np.ndarray:
        """Add these sources' shares. Returns which of them must be redone on the CPU."""
        groups = -(-len(sources) // WARP)
        self._overflowed.fill(0)
        self._launch(
            "start", self._launch.blocks_for(len(sources)), sources, np.int32(len(sources)),
            np.uint32(self._graph.network.n_nodes), self._seen, self._lanes[0], self._counts,
            self._queue, self._queue_end, self._level_start,
        )  # fmt: skip
        sizes = self._forward(groups, keep_alive)
        sizes.append(0)  # retreating from the empty level makes the last real one current
        for depth in reversed(range(len(sizes))):
            self._backward(depth, groups, sizes[depth], sum(sizes[max(depth - 1, 0) : depth + 1]))
        overflowed = self._overflowed[:groups].get()
        return (overflowed[:, None] >> np.arange(WARP) & 1).astype(bool).ravel()[: len(sources)]

    def _forward(self, groups: int, keep_alive: Callable[[], None]) -> list[int]:
        """Returns the number of queue entries in each level."""
        queued, goal = 0, self.depth + _EXTRA_LEVELS
        while True:
            goal = min(goal, self._graph.network.n_nodes)
            for level in range(queued, goal):
                self._queue_level(level, groups)
            sizes = np.diff(self._level_start[: goal + 2].get().astype(np.int64))
            if not sizes[-1]:
                self.depth = int(np.count_nonzero(sizes))
                return list(map(int, sizes[: self.depth]))
            queued, goal = goal, 2 * goal
            keep_alive()

    def _queue_level(self, level: int, groups: int) -> None:
        graph, launch, hubs = self._graph, self._launch, self._in_hubs
        n, depth = np.uint32(graph.network.n_nodes), np.int32(level)
        now, following = self._lanes[level % 2], self._lanes[1 - level % 2]
        queue = self._queue, self._queue_end, self._level_start
        blocks = launch.blocks_for(groups * int(n) * WARP)
        launch(
            "expand", blocks, depth, n, np.int32(groups), *graph.out[:2], *self._out_hubs,
            self._seen, now, following, *queue,
        )  # fmt: skip
        if hubs.n_parts:
            launch(
                "count_hub_parts", launch.blocks_for(groups * int(hubs.n_parts) * WARP), n,
                np.int32(groups), *graph.into[:2], *hubs, self._seen, following, self._counts,
                self._partial,
            )  # fmt: skip
        launch(
            "count_paths", blocks, depth, n, *graph.into[:2], *hubs[1:], self._seen, following,
            self._partial, self._counts, self._overflowed, *queue,
        )  # fmt: skip
        launch(
            "advance", launch.blocks_for(groups * int(n)), depth, self._seen, now, following, *queue
        )

    def _backward(self, level: int, groups: int, size: int, size_with_earlier: int) -> None:
        task, launch, hubs = self._task, self._launch, self._out_hubs
        now, earlier = self._lanes[level % 2], self._lanes[1 - level % 2]
        queue = self._queue, self._level_start
        if size and (level or task.edges):  # a source scores nothing itself, but its arcs do
            kind = "edges" if task.edges else "nodes"
            arguments = (
                np.int32(level), np.uint32(self._graph.network.n_nodes), np.int32(groups),
                np.bool_(task.exclude_targets), np.bool_(task.squares), *self._graph.out[:2], *hubs,
                self._seen, now, self._overflowed, self._counts, self._passed, self._partial,
                self._sums, *queue,
            )  # fmt: skip
            if hubs.n_parts:
                launch(
                    f"gather_hub_parts_{kind}",
                    launch.blocks_for(groups * int(hubs.n_parts) * WARP),
                    *arguments,
                )
            launch(f"score_level_{kind}", launch.blocks_for(size * WARP), *arguments)
        launch(
            "retreat",
            launch.blocks_for(size_with_earlier),
            np.int32(level),
            self._seen,
            now,
            earlier,
            *queue,
        )

    def take_sums(self) -> Array:
        sums = self._sums.sum(axis=0)
        if self._task.edges:  # at most two arcs an edge, so the order of adding can't matter
            edges, m = self._graph.out.edges, self._graph.network.n_edges
            sums = cupy.stack(
                [sum_by(edges, sums[:, at], m) for at in range(self._task.columns)], axis=1
            )
        self._sums.fill(0)
        return sums

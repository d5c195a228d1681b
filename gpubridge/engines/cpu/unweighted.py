"""One thread's work on an unweighted graph: a batch of roots, one SIMD lane each."""

import functools

import numpy as np
from numpy import ndarray

from gpubridge.engines import Task
from gpubridge.engines.cpu import lanes
from gpubridge.engines.cpu.dag import Dag, extract_lane, score_dag, share_paths
from gpubridge.engines.cpu.layout import Layout
from gpubridge.engines.cpu.traverse import Search, traverse

_CACHE_LINE = 64


def _aligned_zeros(count: int) -> ndarray:
    padded = np.zeros(count + _CACHE_LINE // 8)
    skip = -padded.ctypes.data % _CACHE_LINE // 8
    return padded[skip : skip + count]


class UnweightedWorker:
    def __init__(self, layout: Layout, task: Task, width: int, max_steps: int) -> None:
        n = layout.size
        self.layout, self.task, self.lanes = layout, task, (0,) * width
        self.sums = np.zeros((len(layout.forward.indices) if task.edges else n, task.columns))
        self.search = Search.allocate(n, width, max_steps)
        self.arcs = np.empty(max_steps, np.uint32) if task.edges else None
        self.rows = _aligned_zeros(n * lanes.ROWS * width)
        self.beside_root = np.zeros_like(self.search.seen)
        self.weights = np.zeros((2, width))
        self.expect_overflow = False

    def score(self, roots: ndarray, weights: ndarray) -> None:
        search, layout, task = self.search, self.layout, self.task
        n_steps, first_steps, n_reached = traverse(*layout.forward[:2], roots, self.arcs, *search)
        if n_steps < 0:
            search.seen.fill(0)
            half = len(roots) // 2  # one root's steps always fit
            self.score(roots[:half], weights[:, :half])
            self.score(roots[half:], weights[:, half:])
            return
        reached = search.reached[:n_reached]
        steps = search.tails[:n_steps], search.heads[:n_steps], reached, search.seen
        if not self.expect_overflow:
            if lanes.count_paths(
                roots, *steps, layout.leaf_counts, task.edges, self.rows, self.lanes
            ):
                self.weights[:, : len(roots)] = weights
                rest = self.weights, task.exclude_targets, self.rows, self.sums, self.lanes
                if task.edges:
                    lanes.score_arcs(*steps, first_steps, self.arcs, *rest)
                else:
                    lanes.score_nodes(roots, *steps, first_steps, self.beside_root, *rest)
                return
            self.rows.fill(0)
        search.seen[reached] = 0
        wide = [self._score_wide(i, root, weights[:, i], n_steps) for i, root in enumerate(roots)]
        self.expect_overflow = all(wide)

    @functools.cached_property
    def _wide_buffers(self) -> tuple[Dag, ndarray, ndarray]:
        n = self.layout.size
        return Dag.allocate(n, self.layout.n_edges), np.zeros(n, np.uint32), np.zeros(n, np.uint8)

    def _score_wide(self, lane: int, root: int, weights: ndarray, n_steps: int) -> bool:
        """Score one lane with counts of any size, and say whether they were huge."""
        dag, number, beside_root = self._wide_buffers
        steps = self.search.tails[:n_steps], self.search.heads[:n_steps], self.arcs
        sizes = extract_lane(lane, root, *steps, number, *dag[:4])
        wide: bool = share_paths(*sizes, dag.tails, dag.heads, dag.shares, dag.values)
        indptr, indices, _ = self.layout.forward
        neighbours = indices[indptr[root] : indptr[root + 1]]
        beside_root[neighbours] = 1
        score_dag(
            *sizes, *weights, self.task.edges, self.task.exclude_targets,
            self.layout.leaf_counts, beside_root, self.sums, *dag,
        )  # fmt: skip
        beside_root[neighbours] = 0
        return wide

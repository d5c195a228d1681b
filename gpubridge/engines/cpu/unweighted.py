"""One thread's work on an unweighted graph: a batch of roots, one SIMD lane each."""

import functools

import numpy as np
from numpy import ndarray

from gpubridge.engines import Task
from gpubridge.engines.cpu import lanes
from gpubridge.engines.cpu.dag import Dag, extract_lane, score_dag, share_paths
from gpubridge.engines.cpu.layout import Layout
from gpubridge.engines.cpu.scoring import Scoring
from gpubridge.engines.cpu.traverse import Search, Steps, traverse


class UnweightedWorker:
    def __init__(self, layout: Layout, task: Task, width: int, max_steps: int) -> None:
        self.scoring = Scoring.allocate(layout, task)
        self._layout = layout
        self._search = Search.allocate(layout.size, width, max_steps)
        self._arcs = np.empty(max_steps, np.uint32) if task.edges else None  # by step
        self._table = lanes.Table.allocate(layout.size, width, self._search.seen.dtype)
        self._expects_overflow = False

    def score(self, roots: ndarray, weights: ndarray) -> None:
        steps = self._traverse(roots)
        if steps is None:
            half = len(roots) // 2  # one root's steps always fit
            self.score(roots[:half], weights[:, :half])
            self.score(roots[half:], weights[:, half:])
        elif self._expects_overflow or not self._score_in_lanes(steps, weights):
            steps.seen[steps.reached] = 0
            were_huge = [self._score_alone(steps, lane, weights) for lane in range(len(roots))]
            self._expects_overflow = all(were_huge)

    def _traverse(self, roots: ndarray) -> Steps | None:
        """None if the steps don't fit."""
        search = self._search
        n_steps, n_reached = traverse(self._layout.forward, roots, search, self._arcs)
        if n_steps < 0:
            search.seen.fill(0)
            return None
        tails, heads = search.tails[:n_steps], search.heads[:n_steps]
        return Steps(roots, tails, heads, search.reached[:n_reached], search.seen)

    def _score_in_lanes(self, steps: Steps, weights: ndarray) -> bool:
        """False, with nothing added, if a path count overflows."""
        table = self._table
        if not lanes.count_paths(steps, table, self.scoring):
            table.counts.fill(0)
            return False
        table.weights[:, : len(steps.roots)] = weights
        if self.scoring.edges:
            lanes.score_arcs(steps, self._arcs, table, self.scoring)
        else:
            lanes.score_nodes(steps, self._layout.forward, table, self.scoring, None, None)
        return True

    @functools.cached_property
    def _dag_and_numbers(self) -> tuple[Dag, ndarray]:
        n = self._layout.size
        return Dag.allocate(n, self._layout.n_edges), np.zeros(n, np.uint32)

    def _score_alone(self, steps: Steps, lane: int, weights: ndarray) -> bool:
        """Score one lane with counts of any size, and say whether they were huge."""
        dag, numbers = self._dag_and_numbers
        rows, root = self._layout.forward, steps.roots[lane]
        n_nodes, n_links = extract_lane(steps, self._arcs, lane, numbers, dag)
        copies = self._layout.folds.copies[dag.nodes[dag.tails[:n_links]]]
        huge: bool = share_paths(
            n_nodes, n_links, dag.tails, dag.heads, dag.shares, dag.values, copies
        )
        neighbours = rows.indices[rows.indptr[root] : rows.indptr[root + 1]]
        score_dag(dag, n_nodes, n_links, neighbours, weights[:, lane].copy(), self.scoring)
        return huge

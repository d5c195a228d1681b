"""The CPU engine: Numba kernels on a pool of threads."""

import functools

import numpy as np
from numpy import ndarray

from gpubridge.engines import Advance, Network, Resources, Task, weights_of
from gpubridge.engines.cpu.layout import Layout
from gpubridge.engines.cpu.plan import make_plan
from gpubridge.engines.cpu.unweighted import UnweightedWorker
from gpubridge.engines.cpu.weighted import WeightedWorker, measure_arcs
from gpubridge.threads import deal

Worker = UnweightedWorker | WeightedWorker


class CpuEngine:
    name = "cpu"
    cpu_sources = 0

    def __init__(self, network: Network, task: Task, resources: Resources) -> None:
        self._network, self._task = network, task
        self._layout = layout = Layout(network)
        self._plan = plan = make_plan(layout, task, network.lengths is not None, resources)
        self.stride = plan.width * plan.threads
        self._workers: list[Worker]
        if network.lengths is None:
            self._workers = [
                UnweightedWorker(layout, task, plan.width, plan.max_steps)
                for _ in range(plan.threads)
            ]
        else:
            graph = measure_arcs(network, layout)
            self._workers = [WeightedWorker(layout, graph, task) for _ in range(plan.threads)]

    def arrange(self, sources: ndarray) -> ndarray:
        return self._layout.arrange(sources, self._plan.width)

    def run(self, sources: ndarray, advance: Advance, weights: ndarray | None = None) -> ndarray:
        layout, width = self._layout, self._plan.width
        positions = layout.position[sources]
        by_position = np.empty((2, layout.size))
        by_position[:, positions] = weights_of(sources, weights)
        roots = np.sort(positions)
        if self._network.lengths is None:
            roots = layout.group(roots, width)

        def score(worker: Worker, start: int) -> int:
            batch = roots[start : start + width]
            worker.score(batch, by_position.take(batch, axis=1))
            return len(batch)

        # Compile here, where Ctrl-C can interrupt it, and before any estimate's clock starts.
        score(self._workers[0], len(roots))
        advance(0)
        workers = [functools.partial(score, worker) for worker in self._workers]
        deal(range(0, len(roots), width), workers, advance)
        return self._collect()

    def close(self) -> None:
        self._workers.clear()

    def _collect(self) -> ndarray:
        """Move the threads' sums into one array in the network's own order."""
        core, *others = (worker.scoring.sums for worker in self._workers)
        for other in others:
            core += other
            other.fill(0)
        sums = np.zeros((self._task.rows(self._network), self._task.columns))
        if self._task.edges:
            edges = self._layout.forward.edges
            for column in range(self._task.columns):
                sums[:, column] = np.bincount(edges, core[:, column], len(sums))
        else:
            sums[self._layout.nodes] = core
        core.fill(0)
        return sums

"""The CPU engine: Numba kernels on a pool of threads. docs/cpu.md has the design."""

import functools
import threading

import numpy as np
from numpy import ndarray

from gpubridge.engines import Advance, Network, Resources, Task, weights_of
from gpubridge.engines.cpu.layout import Layout
from gpubridge.engines.cpu.plan import make_plan
from gpubridge.engines.cpu.unweighted import UnweightedCrew, UnweightedWorker
from gpubridge.engines.cpu.weighted import WeightedCrew, WeightedWorker
from gpubridge.threads import deal


class CpuEngine:
    name = "cpu"
    cpu_sources = 0

    def __init__(self, network: Network, task: Task, resources: Resources) -> None:
        self._network, self._task = network, task
        self._layout = layout = Layout(network)
        self._plan = plan = make_plan(layout, task, network.lengths is not None, resources)
        self.stride = plan.width * plan.threads
        self._stop = threading.Event()
        crew = UnweightedCrew if network.lengths is None else WeightedCrew
        self._crew = crew(network, layout, task, plan, self._stop)

    def arrange(self, sources: ndarray) -> ndarray:
        return self._layout.nodes[self._crew.group(np.sort(self._layout.position[sources]))]

    def run(self, sources: ndarray, advance: Advance, weights: ndarray | None = None) -> ndarray:
        positions, width = self._layout.position[sources], self._plan.width
        by_position = np.empty((2, self._layout.size))
        by_position[:, positions] = weights_of(sources, weights)
        indptr = self._layout.forward.indptr
        positions = positions[indptr[positions + 1] > indptr[positions]]  # the rest reach nothing
        # This also compiles: here, where Ctrl-C can interrupt it, and before any estimate's clock starts.
        roots = self._crew.prepare(np.sort(positions), by_position, advance)
        advance(len(sources) - len(roots))

        def score(worker: UnweightedWorker | WeightedWorker, start: int) -> int:
            batch = roots[start : start + width]
            worker.score(batch, by_position.take(batch, axis=1))
            return len(batch)

        workers = [functools.partial(score, worker) for worker in self._crew.workers]
        deal(range(0, len(roots), width), workers, advance, self._stop)
        return self._collect()

    def close(self) -> None:
        self._crew.workers.clear()

    def _collect(self) -> ndarray:
        """Move the threads' sums into one array in the network's own order."""
        core, *others = (worker.scoring.sums for worker in self._crew.workers)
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

"""Choose a mapping, size its batches from free memory, and run them."""

import dataclasses
import functools

import cupy
import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Advance, Engine, Network, Resources, Task
from gpubridge.engines.cuda import runtime
from gpubridge.engines.cuda.block_search import Deep, Weighted
from gpubridge.engines.cuda.csr import DeviceGraph
from gpubridge.engines.cuda.small_world import SmallWorld
from gpubridge.errors import MemoryLimitError
from gpubridge.machine import format_size

Mapping = type[SmallWorld] | type[Deep]
_FAR_DEEPER = 8  # times the shallow depth: the probe must have started in another part of the graph


def choose_mappings(graph: DeviceGraph) -> list[Mapping]:
    """The best mapping, then any that needs less memory."""
    if graph.network.lengths is not None:
        return [Weighted]
    depth = graph.sweep(int(cupy.argmax(graph.degrees())), graph.shallow_depth).depth
    return [SmallWorld, Deep] if depth <= graph.shallow_depth else [Deep]


class CudaEngine:
    name = "cuda"

    def __init__(
        self, network: Network, task: Task, resources: Resources, mapping: Mapping | None = None
    ) -> None:
        self._network, self._task, self._resources = network, task, resources
        self._batch: SmallWorld | Deep | None = None
        self._ceiling: int | None = None  # on units, once memory has run out
        self.stride = 1
        if not network.n_edges:
            return
        try:
            self._graph = DeviceGraph.upload(network)
            self._mappings = [mapping] if mapping else choose_mappings(self._graph)
        except MemoryError:
            raise MemoryLimitError(
                f"the graph's {network.n_edges:,} edges do not fit in the GPU's free memory"
            ) from None
        self._allocate()

    def arrange(self, sources: np.ndarray) -> np.ndarray:
        return sources

    def run(self, sources: np.ndarray, advance: Advance) -> Array:
        if not self._network.n_edges or not len(sources):
            advance(len(sources))
            return cupy.zeros(
                (self._task.rows(self._network), self._task.columns), dtype=np.float64
            )
        reported = 0

        def report(count: int) -> None:
            nonlocal reported
            reported += count
            advance(count)

        while True:
            try:
                return self._run(sources, report)
            except MemoryLimitError:
                raise
            except MemoryError:  # in a temporary: someone else has taken memory since
                if self._batch is None:
                    raise
                self._ceiling = self._batch.capacity // self._batch.sources_a_unit // 2
            report(-reported)
            self._allocate()

    def close(self) -> None:
        self._batch = None
        self.__dict__.pop("_graph", None)
        runtime.release_memory()

    def _run(self, sources: np.ndarray, advance: Advance) -> Array:
        assert self._batch is not None
        waiting = self._batch.order(cupy.asarray(sources, dtype=np.int32))
        sums, redo = 0.0, []
        advance(0)
        while len(waiting):
            batch, waiting = waiting[: self._batch.capacity], waiting[self._batch.capacity :]
            failed = self._batch.score(batch, lambda: advance(0))
            if failed.any():
                redo.append(batch.get()[failed])
            advance(int((~failed).sum()))
            if self._is_deeper_than_probed():
                sums = sums + self._batch.take_sums()
                self._mappings, self._ceiling = [Deep], None
                self._allocate()
        sums = sums + self._batch.take_sums()
        if redo:
            sums += cupy.asarray(self._cpu.run(np.concatenate(redo), advance))
        return sums

    def _is_deeper_than_probed(self) -> bool:
        too_deep = _FAR_DEEPER * self._graph.shallow_depth
        return (
            isinstance(self._batch, SmallWorld)
            and Deep in self._mappings
            and self._batch.depth > too_deep
        )

    @functools.cached_property
    def _cpu(self) -> Engine:
        """For the rare source whose path counts overflow, or whose lengths or ties need more care."""
        from gpubridge.engines.cpu import CpuEngine

        return CpuEngine(
            self._network.on_host(),
            self._task,
            dataclasses.replace(self._resources, memory_limit=None),
        )

    def _allocate(self) -> None:
        graph, task = self._graph, self._task
        self._batch = None
        results = 3 * 8 * task.columns * task.rows(graph.network)
        budget = runtime.free_memory() - results
        if self._resources.memory_limit is not None:
            budget = min(budget, self._resources.memory_limit - graph.nbytes - results)
        while self._mappings:
            mapping = self._mappings[0]
            wanted = min(
                mapping.useful_units(graph), -(-max(task.n_sources, 1) // mapping.sources_a_unit)
            )
            units = min(
                wanted,
                budget // mapping.unit_bytes(graph, task),
                wanted if self._ceiling is None else self._ceiling,
            )
            while units > 0:
                try:
                    self._batch = mapping(graph, task, units)
                except MemoryError:  # CuPy's and RMM's are both of this kind
                    units //= 2
                else:
                    self.stride = self._batch.capacity
                    return
                runtime.release_memory()
            self._mappings, self._ceiling = self._mappings[1:], None
        need = graph.nbytes + results + mapping.unit_bytes(graph, task)
        raise MemoryLimitError(
            f"one source at a time needs {format_size(need)} on the GPU, which is more than is "
            "free or allowed; free some, or use backend='cpu'"
        )

"""Choose the engine for a `backend` argument, and fall back to the CPU where that is allowed."""

import contextlib
import warnings
from collections.abc import Callable

import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Advance, Engine, LengthLostError, Network, PairEngine, Resources, Task
from gpubridge.engines.cuda import status
from gpubridge.errors import BackendError, BackendWarning, GpubridgeError, InputError

# Sources times (nodes + edges). The CPU is done with this much before a GPU has started up.
SMALL_WORK = 5 * 10**8


def usable(
    backend: str, required: bool, find: Callable[[], status.Fault | None] | None = None
) -> bool:
    """Whether "cuda" or "cugraph" works. If not: an error if required, a warning if it is broken."""
    fault = find() if find else status.fault_of(backend)
    if fault and required:
        raise BackendError(f"can't use the {backend} back end: {fault.reason}")
    if fault and not fault.absent:
        warnings.warn(
            f"not using the {backend} back end: {fault.reason}", BackendWarning, stacklevel=2
        )
    return fault is None


def make_engine(network: Network, task: Task, backend: str, resources: Resources) -> Engine:
    def on_cpu() -> Engine:
        from gpubridge.engines.cpu import CpuEngine

        return CpuEngine(network.on_host(), task, resources)

    if backend == "cugraph" and network.lengths is not None:
        raise InputError("cuGraph ignores weights; use backend='cuda'")
    small = task.n_sources * (network.n_nodes + network.n_edges) < SMALL_WORK
    if backend == "cpu" or (backend == "auto" and (small or not usable("cuda", required=False))):
        return on_cpu()
    if backend != "auto":
        usable(backend, required=True)
    return _Guarded(
        lambda: _on_gpu(network, task, backend, resources), on_cpu if backend == "auto" else None
    )


def make_pair_engine(network: Network, task: Task, resources: Resources) -> PairEngine:
    from gpubridge.engines.cpu.pairs import CpuPairEngine

    return CpuPairEngine(network.on_host(), task, resources)


def _on_gpu(network: Network, task: Task, backend: str, resources: Resources) -> Engine:
    from gpubridge.engines.cuda.engine import CudaEngine

    # cuGraph has no weights, gives no standard errors and heeds no memory limit.
    suits_cugraph = (
        task.betweenness_only
        and not task.squares
        and network.lengths is None
        and not resources.memory_limit
    )
    if backend == "cugraph" or (
        backend == "auto" and suits_cugraph and usable("cugraph", required=False)
    ):
        from gpubridge.engines.cuda.through_cugraph import CugraphEngine, counts_are_safe

        if counts_are_safe(network):
            return CugraphEngine(network, task)
        if backend == "cugraph":
            raise BackendError(
                "this graph may have more shortest paths than cuGraph can count; use backend='cuda'"
            )
    return CudaEngine(network, task, resources)


class _Guarded:
    """A GPU engine whose failures become a `BackendError`, or a warning and a run on the CPU."""

    def __init__(self, make: Callable[[], Engine], fallback: Callable[[], Engine] | None) -> None:
        self._fallback, self._on_gpu = fallback, True
        try:
            self._engine = make()
        except Exception as error:
            self._engine = self._replace(error)

    @property
    def name(self) -> str:
        return self._engine.name

    @property
    def stride(self) -> int:
        return self._engine.stride

    def arrange(self, sources: np.ndarray) -> np.ndarray:
        return self._engine.arrange(sources)

    def run(self, sources: np.ndarray, advance: Advance) -> Array:
        reported, in_callback = 0, False

        def report(count: int) -> None:
            nonlocal reported, in_callback
            reported, in_callback = reported + count, True
            advance(count)
            in_callback = False

        try:
            return self._engine.run(sources, report)
        except Exception as error:
            if in_callback or not self._on_gpu or isinstance(error, LengthLostError):
                raise
            self.close()
            self._engine = self._replace(error)
        advance(-reported)
        return self._engine.run(sources, advance)

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # after a fault, every CUDA call fails
            self._engine.close()

    def _replace(self, error: Exception) -> Engine:
        if self._fallback is None:
            if isinstance(error, GpubridgeError):
                raise error
            raise BackendError(
                f"the GPU failed ({status.one_line(error)}); run gpubridge doctor"
            ) from error
        warnings.warn(
            f"the GPU failed ({status.one_line(error)}); using the CPU",
            BackendWarning,
            stacklevel=2,
        )
        self._on_gpu = False
        return self._fallback()

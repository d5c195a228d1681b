"""Choose the engine for a `backend` argument."""

from gpubridge.engines import Engine, Network, Resources, Task


def make_engine(network: Network, task: Task, backend: str, resources: Resources) -> Engine:
    from gpubridge.engines.cpu import CpuEngine

    return CpuEngine(network, task, resources)

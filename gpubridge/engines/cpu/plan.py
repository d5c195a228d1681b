"""Choose the batch width and thread count that are fastest within the memory allowed."""

from dataclasses import dataclass

import numpy as np

from gpubridge import machine
from gpubridge.engines import Resources, Task
from gpubridge.engines.cpu.layout import Layout
from gpubridge.errors import MemoryLimitError

WIDTHS = (32, 16, 8, 1)
_NODES_FOR_32_LANES = 8_000
_NODES_FOR_16_LANES = 100_000
_SPREAD_FOR_ONE_LANE = 24
_TRIFLING_BYTES = 32 << 20  # not worth asking the system about
_SHARE_OF_AVAILABLE = 0.8
_ARC_VISITS_A_THREAD = 500_000  # less work than this does not repay starting a thread
_ARC_VISITS_A_WEIGHTED_BATCH = 500_000


@dataclass(frozen=True)
class Plan:
    width: int  # roots in a batch
    threads: int
    max_steps: int = 0


def _thread_bytes(layout: Layout, task: Task, weighted: bool, width: int, steps: int) -> int:
    n, m = layout.size, layout.n_edges
    sums = 8 * task.columns * (len(layout.forward.indices) if task.edges else n)
    dag = 33 * n + 20 * m  # unweighted runs need it too, once path counts overflow
    if weighted:
        return sums + dag + 36 * n + 28 * m
    table, masks, queues = 24 * width * n, 4 * max(width // 8, 1) * n, 8 * n
    return sums + dag + table + masks + queues + steps * _step_bytes(task)


def _step_bytes(task: Task) -> int:
    return 16 if task.edges else 12


def _shared_bytes(layout: Layout, task: Task, weighted: bool) -> int:
    """The layout, and the arrays in which the threads' sums are added up."""
    n, m = layout.size, layout.n_edges
    an_edge = 56 if weighted else 24
    sums = 24 * task.columns * (m if task.edges else n)
    return 64 * n + an_edge * m + sums


def make_plan(layout: Layout, task: Task, weighted: bool, resources: Resources) -> Plan:
    n_roots = min(task.n_sources, layout.size)
    work = layout.size + len(layout.forward.indices) + 1
    useful = min(n_roots * work // _ARC_VISITS_A_THREAD, n_roots)
    threads = resources.threads_for(useful)
    if weighted:
        widths = [max(min(_ARC_VISITS_A_WEIGHTED_BATCH // work, n_roots // threads), 1)]
    else:
        widths = [width for width in WIDTHS if width <= _best_width(layout, n_roots)]
    # A row is scanned only if there is room for all of it.
    one_root = layout.n_edges + int(np.diff(layout.forward.indptr).max(initial=0))

    def need(width: int, steps: int) -> int:
        return _thread_bytes(layout, task, weighted, width, steps)

    shared = _shared_bytes(layout, task, weighted)
    most = shared + threads * need(widths[0], widths[0] * one_root)
    budget = memory_budget(resources, most, held=shared)
    for count in range(threads, 0, -1):
        for width in widths:
            spare = (budget - shared) // count - need(width, 0)
            steps = min(spare // _step_bytes(task), width * one_root)
            least_steps = max(width // 4, 1) * one_root
            if spare >= 0 and (weighted or steps >= least_steps):
                return Plan(width, count, steps)
    raise too_little_memory("source", shared + need(1, one_root), budget)


def memory_budget(resources: Resources, wanted: int, held: int = 0) -> int:
    """The bytes that an engine may use, with those that it has `held` already."""
    if resources.memory_limit is not None:
        return resources.memory_limit
    if wanted < _TRIFLING_BYTES:
        return _TRIFLING_BYTES
    budget = held + int(machine.available_memory() * _SHARE_OF_AVAILABLE)
    return min(budget, resources.host_allowance or budget)


def too_little_memory(unit: str, least: int, budget: int) -> MemoryLimitError:
    return MemoryLimitError(
        f"one {unit} at a time needs {machine.format_size(least)} of memory, "
        f"but only {machine.format_size(budget)} is allowed or available"
    )


def _best_width(layout: Layout, n_roots: int) -> int:
    """Wide batches share more of the search; narrow ones waste less cache on idle lanes."""
    if layout.size <= _NODES_FOR_32_LANES:
        return 32
    # In a plane, about how many hops apart 8 neighbouring roots are. Far apart, they share no step.
    spread = layout.depth * (8 / max(n_roots, 1)) ** 0.5
    if spread > _SPREAD_FOR_ONE_LANE or n_roots < 8:
        return 1
    return 16 if layout.size <= _NODES_FOR_16_LANES else 8

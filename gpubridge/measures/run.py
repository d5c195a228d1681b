"""Take an engine through a selection of sources: progress, growing samples and checkpoints."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpubridge.arrays import beside, namespace
from gpubridge.engines import Engine, Network, Resources, Task
from gpubridge.engines.select import make_engine
from gpubridge.measures.checkpoint import Checkpoint, State
from gpubridge.measures.sampling import Selection
from gpubridge.progress import Meter, Progress, logger

SECONDS_BETWEEN_SAVES = 3.0
_WORK_FOR_EACH_SAVE = 40  # times the save's own cost, which so stays near 2.5% of the run
_MOST_GROWTH = 8  # from one round to the next; the first sources can be unusually cheap
_SAMPLING_ADVICE = (
    "to sample instead, pass -k 1024 or --precision 0.05 (k= or precision= in Python)"
)


@dataclass(frozen=True)
class Execution:
    """How to run. None of it changes the scores."""

    backend: str
    resources: Resources
    progress: Progress
    client: Any


def run(
    network: Network, task: Task, selection: Selection, how: Execution,
    checkpoint: Checkpoint | None, next_goal: Callable[[State], int],
) -> State:  # fmt: skip
    """`next_goal` says how many sources are wanted in all, once those wanted so far are done."""
    state = checkpoint and checkpoint.load()
    if state:
        logger.info(
            "resuming with %s of %s sources done", f"{state.done.sum():,}", f"{state.goal:,}"
        )
        state.sums = beside(state.sums, network.src)
    else:
        sums = namespace(network.src).zeros((task.rows(network), task.columns), dtype=np.float64)
        state = State(
            selection.order, selection.first_goal, np.zeros(network.n_nodes, bool), sums, ""
        )
        if checkpoint:
            checkpoint.save(state)
    advice = _SAMPLING_ADVICE if selection.kind == "exact" else None
    with (
        contextlib.closing(_engine(network, task, how)) as engine,
        Meter(how.progress, state.goal, "sources", advice, int(state.done.sum())) as meter,
    ):
        rounds = _Rounds(engine, meter, checkpoint)
        while True:
            rounds.reach_goal(state)
            state.backend = state.backend or engine.name
            goal = next_goal(state)
            if goal == state.goal:
                return state
            state.goal = meter.total = goal


def _engine(network: Network, task: Task, how: Execution) -> Engine:
    if how.client is None:
        return make_engine(network, task, how.backend, how.resources)
    from gpubridge.engines.cluster import DaskEngine

    return DaskEngine(how.client, network, task, how.backend, how.resources)


class _Rounds:
    """Without a checkpoint one round does everything. With one, a round lasts a few seconds."""

    def __init__(self, engine: Engine, meter: Meter, checkpoint: Checkpoint | None) -> None:
        self._engine, self._meter, self._checkpoint = engine, meter, checkpoint
        self._size = engine.stride

    def reach_goal(self, state: State) -> None:
        wanted = state.order[: state.goal]
        waiting = wanted[~state.done[wanted]]
        if self._checkpoint:
            waiting = self._engine.arrange(waiting)
        while len(waiting):
            sources, waiting = np.split(waiting, [self._size if self._checkpoint else len(waiting)])
            started = time.monotonic()
            sums = self._engine.run(sources, self._meter.advance)
            computed = time.monotonic()
            state.sums += beside(sums, state.sums)
            state.done[sources], state.backend = True, self._engine.name
            if self._checkpoint:
                self._checkpoint.save(state)
                self._resize(len(sources), computed - started, time.monotonic() - computed)

    def _resize(self, count: int, computing: float, saving: float) -> None:
        seconds = max(SECONDS_BETWEEN_SAVES, _WORK_FOR_EACH_SAVE * saving)
        size = min(count * seconds / max(computing, 1e-6), self._size * _MOST_GROWTH)
        self._size = max(round(size / self._engine.stride), 1) * self._engine.stride

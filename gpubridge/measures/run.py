"""Take engines through a plan: progress, growing samples and checkpoints."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gpubridge.arrays import beside
from gpubridge.engines import Engine, LengthLostError, Network, PairEngine, Resources, Task
from gpubridge.engines.observer import Observer
from gpubridge.engines.select import make_engine, make_pair_engine
from gpubridge.measures.checkpoint import Checkpoint
from gpubridge.measures.pair_stream import PAIRS_AT_ONCE, PairStream
from gpubridge.measures.planning import Plan, PrecisionPlan
from gpubridge.measures.state import PAIRS, PairSample, SourceSample, State
from gpubridge.progress import Meter, Progress, logger

SECONDS_BETWEEN_SAVES = 3.0
_WORK_FOR_EACH_SAVE = 40  # times the save's own cost, which so stays near 2.5% of the run
_MOST_GROWTH = 8  # from one round to the next; the first sources can be unusually cheap
SAMPLING_ADVICE = "to estimate the top far sooner, pass --precision 0.05 (precision= in Python)"


@dataclass(frozen=True)
class Execution:
    """How to run."""

    backend: str
    resources: Resources
    progress: Progress
    client: Any
    observer: Observer | None = None


def run(
    network: Network,
    task: Task,
    plan: Plan,
    how: Execution,
    checkpoint: Checkpoint | None,
) -> State:
    state = _resume(checkpoint, network)
    if not state:
        state = plan.start()
        if checkpoint:
            checkpoint.save(state)
    while True:
        try:
            if _run_leg(state, network, task, plan, how, checkpoint):
                return state
        except LengthLostError:
            # A pair's search can't tell from which end a length is lost, but a source's can.
            if state.sampler != PAIRS or not plan.give_up_pairs(state):
                raise


def _resume(checkpoint: Checkpoint | None, network: Network) -> State | None:
    state = checkpoint.load() if checkpoint else None
    if state:
        done, goal = state.sample.n_done, state.sample.goal
        logger.info("resuming with %s of %s %s done", f"{done:,}", f"{goal:,}", state.sampler)
        for sample in (state.sources, state.pairs):
            if sample:
                sample.sums = beside(sample.sums, network.src)
    return state


def _run_leg(
    state: State,
    network: Network,
    task: Task,
    plan: Plan,
    how: Execution,
    checkpoint: Checkpoint | None,
) -> bool:
    """Go on for as long as one engine serves. Returns whether the run is done."""
    sample, exact = state.sample, state.exact
    advice = SAMPLING_ADVICE if exact and not task.squares else None
    if exact and isinstance(plan, PrecisionPlan):
        task = dataclasses.replace(task, squares=False)
    task = dataclasses.replace(task, n_sources=sample.goal)
    progress = counting_on(how.progress, state.n_set_aside)
    with (
        contextlib.closing(_engine(state.sampler, network, task, how)) as engine,
        Meter(progress, sample.goal, state.sampler, advice, sample.n_done) as meter,
    ):
        rounds = _Rounds(state, network, task, engine, meter, checkpoint)
        while state.sample is sample and state.exact == exact:
            meter.total = sample.goal
            rounds.reach_goal()
            state.backend = state.backend or engine.name
            if not plan.extend(state):
                return True
    return False


def counting_on(progress: Progress, before: int) -> Progress:
    """A callback's count does not fall when the sampler changes."""
    if not callable(progress):
        return progress
    return lambda done, total: progress(before + done, before + total)


def _engine(sampler: str, network: Network, task: Task, how: Execution) -> Engine | PairEngine:
    if how.client is not None:
        from gpubridge.engines.cluster import DaskEngine, DaskPairEngine

        on_cluster = DaskPairEngine if sampler == PAIRS else DaskEngine
        return on_cluster(how.client, network, task, how.backend, how.resources)
    if sampler == PAIRS:
        return make_pair_engine(network, task, how.backend, how.resources, observer=how.observer)
    return make_engine(network, task, how.backend, how.resources)


class _Rounds:
    """Without a checkpoint a round is as large as can be. With one, it lasts a few seconds."""

    def __init__(
        self,
        state: State,
        network: Network,
        task: Task,
        engine: Any,
        meter: Meter,
        checkpoint: Checkpoint | None,
    ) -> None:
        stream = PairStream.of(network)
        self._state, self._draw = state, stream.numbered if task.one_path else stream.draw
        self._engine, self._meter, self._checkpoint = engine, meter, checkpoint
        self._size: int = engine.stride

    def reach_goal(self) -> None:
        sample = self._state.sample
        rounds = self._pairs(sample) if isinstance(sample, PairSample) else self._sources(sample)
        for count, seconds in rounds:
            self._state.backend = self._engine.name
            if self._checkpoint:
                started = time.monotonic()
                self._checkpoint.save(self._state)
                self._resize(count, seconds, time.monotonic() - started)

    def _sources(self, sample: SourceSample) -> Iterator[tuple[int, float]]:
        """Yields each round's size and seconds, once it is added to the sample."""
        wanted = sample.order[: sample.goal]
        waiting = wanted[~sample.done[wanted]]
        if self._checkpoint:
            waiting = self._engine.arrange(waiting)
        while len(waiting):
            size = self._size if self._checkpoint else len(waiting)
            sources, waiting = waiting[:size], waiting[size:]
            started = time.monotonic()
            sums = self._engine.run(sources, self._meter.advance)
            self._state.cpu_sources += self._engine.cpu_sources
            sample.sums[:, : sums.shape[1]] += beside(sums, sample.sums)
            sample.done[sources] = True
            yield len(sources), time.monotonic() - started

    def _pairs(self, sample: PairSample) -> Iterator[tuple[int, float]]:
        while sample.n_done < sample.goal:
            size = min(self._size, PAIRS_AT_ONCE) if self._checkpoint else PAIRS_AT_ONCE
            stop = min(sample.n_done + size, sample.goal)
            started = time.monotonic()
            pairs = self._draw(sample.key, sample.n_done, stop)
            work = self._engine.run(pairs, sample.sums, self._meter.advance)
            sample.n_done, sample.work = stop, sample.work.plus(work)
            yield len(pairs), time.monotonic() - started

    def _resize(self, count: int, computing: float, saving: float) -> None:
        seconds = max(SECONDS_BETWEEN_SAVES, _WORK_FOR_EACH_SAVE * saving)
        size = min(count * seconds / max(computing, 1e-6), self._size * _MOST_GROWTH)
        self._size = max(round(size / self._engine.stride), 1) * self._engine.stride

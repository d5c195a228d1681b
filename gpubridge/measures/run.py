"""Take an engine through a selection of sources, with progress."""

import contextlib
from dataclasses import dataclass

from gpubridge.arrays import Array
from gpubridge.engines import Network, Resources, Task
from gpubridge.engines.select import make_engine
from gpubridge.measures.sampling import Selection
from gpubridge.progress import Meter, Progress

_SAMPLING_ADVICE = (
    "to sample instead, pass -k 1024 or --precision 0.05 (k= or precision= in Python)"
)


@dataclass(frozen=True)
class Execution:
    """How to run. None of it changes the scores."""

    backend: str = "auto"
    resources: Resources = Resources()
    progress: Progress = None


@dataclass(frozen=True)
class Outcome:
    sums: Array
    selection: Selection
    used: int
    backend: str


def run(network: Network, task: Task, selection: Selection, how: Execution) -> Outcome:
    advice = _SAMPLING_ADVICE if selection.kind == "exact" else None
    engine = make_engine(network, task, how.backend, how.resources)
    with (
        contextlib.closing(engine),
        Meter(how.progress, len(selection.order), "sources", advice) as meter,
    ):
        return Outcome(
            engine.run(selection.order, meter.advance), selection, meter.total, engine.name
        )

"""Some nodes' bridgeness by pairs of groups, scaled as their scores are."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpubridge.arrays import Array, on_device
from gpubridge.engines import LengthLostError, Task
from gpubridge.engines.observer import Recording
from gpubridge.engines.select import split_sources
from gpubridge.engines.split import PairObserver, Question, Split
from gpubridge.errors import warn_of_unused
from gpubridge.measures.costs import SMALL_RUN, most_for_exact
from gpubridge.measures.estimates import Estimator
from gpubridge.measures.lengths import lost_length
from gpubridge.measures.reach import within_reach
from gpubridge.measures.samples import SOURCES, Draw, Searches
from gpubridge.measures.sampling import USUAL_PRECISION, Aim
from gpubridge.measures.scoring import (
    Job,
    attrs_of,
    execution_of,
    measure,
    select,
    warn_if_complete,
)
from gpubridge.progress import Meter


class Parts(NamedTuple):
    # node (its place among those asked), src, dst, bridgeness and, if sampled, se
    rows: pd.DataFrame
    attrs: dict[str, Any]


def sampled_if_large(job: Job) -> Job:
    options, network = job.options, job.network
    if any(option is not None for option in (options.k, options.sources, options.precision)):
        return job
    core = int(Estimator(network, Task(), normalized=False).passable.sum())
    if most_for_exact(network, core) < SMALL_RUN:
        warn_of_unused("nothing is sampled on a graph this small", seed=options.seed)
        return job
    return job.but(precision=USUAL_PRECISION)


def split_bridgeness(
    job: Job,
    nodes: np.ndarray,
    groups: Array,
    drawn: Draw | None = None,
    recording: Recording | None = None,
) -> Parts:
    """`groups` are numbered from 0. It draws what `bridgeness` would, unless that is given."""
    job, n_groups = job.here(), int(groups.max()) + 1 if len(groups) else 1
    question = Question(nodes, groups, n_groups, job.options.exclude == "both")
    observer, selection = PairObserver(question), drawn or select(job.graph, job.options)
    backend, is_ranked = "cpu", recording is not None
    if isinstance(selection, Aim):
        scores, drawn = measure("bridgeness", job, observer=observer)
        backend, is_ranked = scores.attrs["backend"], True
    else:
        drawn = selection
    if searches := drawn.searches(job.network, nodes):
        split, backend = _from_sources(job, question, searches)
        if not is_ranked:  # or else the ranking has said so
            warn_if_complete(job.graph, split.sums)
    else:
        if recording and recording.holds(drawn.n_pairs):
            recording.replay(observer)
        elif drawn is selection:
            backend = measure("bridgeness", job, drawn, observer).scores.attrs["backend"]
        split = observer.ledger.split()
    rows = _scaled(_rows_of(split, job.graph.directed), job, nodes, drawn)
    return Parts(rows, attrs_of(job, drawn, backend, aimed=job.options.precision is not None))


def _from_sources(job: Job, question: Question, searches: Searches) -> tuple[Split, str]:
    (network, sources), how = searches, execution_of(job.network, job.options)
    if how.backend == "cpu" or not on_device(network.src):  # or else it would cost a copy
        sources = within_reach(network, question.nodes, sources)
    with Meter(how.progress, len(sources), SOURCES) as meter:
        try:
            return split_sources(
                network, question, sources, how.backend, how.resources, meter.advance
            )
        except LengthLostError as lost:
            raise lost_length(job.graph, lost.edge) from None


def _rows_of(split: Split, directed: bool) -> pd.DataFrame:
    """A source or a pair adds to only one order of two groups, so their squares add up too."""
    src, dst = split.src_groups, split.dst_groups
    if not directed:
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    keys = {"node": split.nodes, "src": src, "dst": dst}
    rows = pd.DataFrame(keys | {"sum": split.sums[:, 0], "squares": split.sums[:, 1]})
    return rows if directed else rows.groupby(list(keys), as_index=False).sum()


def _scaled(rows: pd.DataFrame, job: Job, nodes: np.ndarray, drawn: Draw) -> pd.DataFrame:
    sums, squares = (rows.pop(name).to_numpy() for name in ("sum", "squares"))
    estimator = Estimator(job.network, Task(), job.options.normalized)
    parts, errors = drawn.parts(estimator, sums, squares, nodes[rows["node"]])
    rows = rows.assign(bridgeness=parts * job.counted.unit)
    return rows if errors is None else rows.assign(se=errors * job.counted.unit)

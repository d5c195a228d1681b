"""Groups' scores, and the greedy choice of one, from every source."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.engines import Group, LengthLostError, Network, Task, resources_of
from gpubridge.engines.weighing import in_sources
from gpubridge.measures.lengths import lost_length
from gpubridge.measures.scoring import Job
from gpubridge.measures.splitting import within_reach
from gpubridge.measures.state import SOURCES
from gpubridge.measures.turning import Turned, turned
from gpubridge.progress import Meter

_ADVICE = "to estimate far sooner, pass precision=0.05"
_TIE = 1e-10  # gains that differ by less than this share are equal, whatever the threads' rounding


class Chosen(NamedTuple):
    """Over ordered pairs, in the engines' unit."""

    nodes: ndarray
    gains: ndarray
    kept: float  # the score before the first
    joined: float  # what the pairs that have a path count


def searches_of(job: Job, task: Task) -> Turned:
    """The network to search, and from where."""
    network = job.network
    sources = np.flatnonzero(network.ends.starts) if network.ends else np.arange(network.n_nodes)
    return turned(network, task, sources) or Turned(network, sources, None)


@contextlib.contextmanager
def _naming_lost_lengths(job: Job, searches: Turned) -> Iterator[None]:
    try:
        yield
    except LengthLostError as lost:
        raise lost_length(job.graph, searches.edge_before(lost.edge)) from None


def score_exactly(
    job: Job, task: Task, groups: Sequence[Group], end_no_paths: bool = False
) -> ndarray:
    """Over ordered pairs, in the engines' unit."""
    from gpubridge.engines.cpu.covering import Coverer

    searches, options = searches_of(job, task), job.options
    resources = resources_of(options.threads, options.memory_limit)
    coverer = Coverer(searches.network, task.exclude_targets, resources)
    members = np.concatenate([np.zeros(0, np.int64), *(group.members for group in groups)])
    sources = within_reach(searches.network, members, searches.sources)
    with (
        _naming_lost_lengths(job, searches),
        Meter(options.progress, len(sources), SOURCES, _ADVICE) as meter,
    ):
        return coverer.scores(groups, sources, meter.advance, end_no_paths)


def choose_exactly(job: Job, task: Task, count: int, kept: ndarray) -> Chosen:
    """Each step searches again, since no DAG is kept: all of them would not fit in memory."""
    from gpubridge.engines.cpu.covering import Coverer

    searches, options = searches_of(job, task), job.options
    network, sources, _ = searches
    coverer = Coverer(
        network, task.exclude_targets, resources_of(options.threads, options.memory_limit)
    )
    group, gains = Group(kept, not task.betweenness_only), []
    with (
        _naming_lost_lengths(job, searches),
        Meter(options.progress, count * len(sources), SOURCES) as meter,
    ):
        (before,), (left,), (joined,) = coverer.with_gains([group], sources, meter.advance)
        noise = np.zeros(len(left))
        while (most := left.max(initial=0)) > 0:
            best = int(np.argmax(left >= most * (1 - _TIE)))
            gains.append(left[best])
            last, group = group, group._replace(members=np.append(group.members, best))
            if len(gains) == count:
                break
            near = _affected(network, best, sources)
            report = in_sources(meter.advance, len(near), len(sources))
            if len(near) == len(sources):
                left = coverer.with_gains([group], sources, report).gains[0]
                continue
            old, new = coverer.with_gains([last, group], near, report).gains
            noise = np.maximum(noise, _TIE * left)
            left = left - (old - new)
            left[left <= noise] = 0
    return Chosen(group.members[len(kept) :], np.array(gains), before, joined)


def _affected(network: Network, node: int, sources: ndarray) -> ndarray:
    """With a short cutoff, few sources' gains change. Else it is cheaper to take all anew."""
    near = within_reach(network, np.array([node]), sources)
    return near if 2 * len(near) < len(sources) else sources

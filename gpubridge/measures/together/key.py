"""The few nodes that carry the most together."""

import functools
import math
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.checks import Seed, one_of, whole_number
from gpubridge.docstrings import documented
from gpubridge.engines import Task
from gpubridge.errors import warn_of_unused
from gpubridge.graph.core import Column, Frame, labelled_frame
from gpubridge.io import as_graph
from gpubridge.measures.costs import NOT_WORTH_A_PILOT, SMALL_RUN, choosing_exactly
from gpubridge.measures.counted import listed_nodes, positions_of
from gpubridge.measures.estimates import Estimator, error_of_hits
from gpubridge.measures.options import NodeWeight, PathOptions
from gpubridge.measures.sampling import USUAL_PRECISION
from gpubridge.measures.scoring import Job, job_of, warn_if_complete
from gpubridge.measures.seeds import draw_key
from gpubridge.measures.together.asking import after, attrs_of, for_groups, warn_if_no_gpu_ran
from gpubridge.measures.together.exactly import choose_exactly, searches_of
from gpubridge.measures.together.sampled import Paths, Wish, draw_paths
from gpubridge.progress import Progress

MEASURES = ("bridgeness", "betweenness")
_SHARE_TO_JUDGE = 0.5  # of the pairs that it took to choose; a total is surer than its gains


class Choice(NamedTuple):
    nodes: ndarray
    columns: dict[str, ndarray]
    attrs: dict[str, Any]


@documented
def key_bridges(
    graph: Any,
    n: int = 10,
    measure: str = "bridgeness",
    keep: Any = None,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
    invert: bool = False,
    exclude: str = "both",
    seed: Seed = None,
    sources: Iterable[Any] | None = None,
    targets: Iterable[Any] | None = None,
    node_weight: NodeWeight = None,
    cutoff: float | None = None,
    precision: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress = None,
    memory_limit: int | str | None = None,
) -> Frame:
    """Choose nodes one at a time, each adding the most to the group's score.

    The score is that of `group_bridgeness`. Gains only shrink, so the group reaches at least
    1 - 1/e of the best one's score. It is exact where that takes seconds. Otherwise the nodes are
    chosen on sampled paths, and scored on others, since a sample flatters what was chosen on it.

    Parameters
    ----------
    $graph
    n : int, default 10
        How many to choose. It ends early once no node adds anything.
    measure : {"bridgeness", "betweenness"}, default "bridgeness"
        The group's score.
    keep : node, iterable or frame, optional
        Nodes that are in the group already. They count in ``total``, and get no rows.
    $reading
    $invert
    $exclude
    $seed
    $counting
    precision : float, optional
        Choose on so many paths that the gains' standard errors add up to at most this share of
        their sum, unless an exact run is cheaper. On a large graph it is 0.05 by default.
    $backend
        It serves sampled paths. An exact run is always the CPU's.
    $running
    $memory_limit

    Returns
    -------
    DataFrame
        In the order chosen: ``vertex``, its ``gain``, the group's ``total`` so far, and that as a
        ``share`` of all counted pairs that have a path. A sample, or `precision`, adds ``total_se``.
        $sample_attrs

    Raises
    ------
    $input_error
    $backend_error
    $memory_error

    References
    ----------
    Mahmoody, Tsourakakis and Upfal, "Scalable betweenness centrality maximization via sampling"
    (2016).

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> gb.key_bridges(nx.karate_club_graph(), 3).round(2)
       vertex   gain  total  share
    0      31  18.32  18.32   0.03
    1       8  17.50  35.83   0.06
    2      13  12.31  48.14   0.09
    """
    options = PathOptions.among(locals(), may_sample=True)
    count, measure = whole_number("n", n), one_of("measure", measure, MEASURES)
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    kept = positions_of(graph, "keep", [] if keep is None else listed_nodes(graph, keep))
    if measure == "betweenness" and exclude != "both":
        warn_of_unused("betweenness counts every path", exclude=exclude)
    choice = choose(for_groups(job_of(graph, options)), count, measure, np.unique(kept))
    if not len(kept):
        warn_if_complete(graph, choice.columns["gain"])
    frame = labelled_frame(graph, {"vertex": choice.nodes}, choice.columns)
    frame.attrs = choice.attrs
    warn_if_no_gpu_ran(backend, frame.attrs)
    return frame


def choose(job: Job, count: int, measure: str, kept: ndarray) -> Choice:
    is_bridgeness, precision = measure == "bridgeness", job.options.precision
    task = Task(
        exclude_targets=is_bridgeness and job.options.exclude == "both",
        betweenness_only=not is_bridgeness,
    )
    estimator, searched = Estimator(job.network, task, False), searches_of(job, task).network
    count = min(count, max(int(estimator.passable.sum()), 1))
    exact_cost = functools.partial(choosing_exactly, searched, count)
    limit = SMALL_RUN if precision is None else NOT_WORTH_A_PILOT
    if exact_cost(None) >= limit and estimator.has_paths:
        greedy, key = _Greedy(job, task, count, kept), draw_key(job.options.seed)
        wish = Wish(precision or USUAL_PRECISION, greedy.error, exact_cost)
        sample = draw_paths(job, task, key, greedy.paths, wish).sample
        job = after(job, sample)
        if sample.n_done == sample.goal:
            size = max(_SHARE_TO_JUDGE, min(1 / (wish.precision**2 * max(greedy.n_met, 1)), 1))
            return _judged(job, task, kept, greedy.chosen, key + 1, math.ceil(size * sample.goal))
    elif precision is None:
        warn_of_unused("nothing is sampled on a graph this small", seed=job.options.seed)
    exact, unit = choose_exactly(job, task, count, kept), estimator.unit * job.counted.unit
    totals = exact.kept + np.cumsum(exact.gains)
    columns = _columns(exact.gains, totals, exact.joined, unit)
    errors = {} if precision is None else {"total_se": np.zeros(len(totals))}
    return Choice(exact.nodes, columns | errors, attrs_of(None))


class _Greedy:
    """The choice on the paths drawn so far."""

    def __init__(self, job: Job, task: Task, count: int, kept: ndarray) -> None:
        self.paths, self.chosen, self.n_met = Paths(job.network.n_nodes), kept[:0], 0
        self._is_bridgeness, self._count, self._kept = not task.betweenness_only, count, kept

    def error(self, negligible: float) -> float:
        """Choose anew. A count's error is its root."""
        cover, gains = self.paths.cover(self._is_bridgeness), []
        chosen: list[int] = []
        cover.take(self._kept)
        while len(chosen) < self._count and (node := cover.best()) is not None:
            chosen.append(node)
            gains.append(cover.take(np.array([node])))
        self.chosen, self.n_met = np.array(chosen, np.int64), sum(gains)
        judged = max(self.n_met, negligible * max(len(gains), 1))
        return max(float(np.sqrt(gains).sum()), 1) / judged if judged else math.inf


def _judged(job: Job, task: Task, kept: ndarray, chosen: ndarray, key: int, size: int) -> Choice:
    """On paths that had no part in the choice."""
    paths = Paths(job.network.n_nodes, only=np.concatenate([kept, chosen]))
    sample, _ = drawn = draw_paths(job, task, key, paths, size)
    cover = paths.cover(is_bridgeness=not task.betweenness_only)
    before = cover.take(kept)
    gains = np.array([cover.take(node) for node in chosen.reshape(-1, 1)], np.float64)
    totals = before + np.cumsum(gains)
    unit = Estimator(job.network, task, False).pair_weight(sample.goal) * job.counted.unit
    columns = _columns(gains, totals, sample.work.joined, unit)
    errors = {"total_se": error_of_hits(totals, sample.goal) * unit}
    return Choice(chosen, columns | errors, attrs_of(drawn))


def _columns(gains: ndarray, totals: ndarray, joined: float, unit: float) -> dict[str, ndarray]:
    shares = np.minimum(totals / (joined or 1), 1)
    return {"gain": gains * unit, "total": totals * unit, "share": shares}

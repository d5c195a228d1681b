"""The betweenness and bridgeness of sets of nodes."""

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray

from gpubridge.arrays import Array, beside, is_instance
from gpubridge.checks import Seed
from gpubridge.docstrings import documented
from gpubridge.engines import Group, Task
from gpubridge.errors import InputError
from gpubridge.graph import labels
from gpubridge.graph.core import Column, Frame, Graph, like_the_input
from gpubridge.io import as_graph
from gpubridge.measures.costs import NOT_WORTH_A_PILOT, source_by_source
from gpubridge.measures.counted import is_tuple_node, listed_nodes, positions_of
from gpubridge.measures.estimates import Estimator, error_of_hits, relative_error
from gpubridge.measures.options import NodeWeight, PathOptions
from gpubridge.measures.planning import unbiased_precision
from gpubridge.measures.scoring import Job, job_of, warn_if_complete
from gpubridge.measures.seeds import draw_key
from gpubridge.measures.together.asking import after, attrs_of, for_groups, warn_if_no_gpu_ran
from gpubridge.measures.together.exactly import score_exactly, searches_of
from gpubridge.measures.together.sampled import Drawn, Paths, Wish, draw_paths
from gpubridge.progress import Progress

_MEASURES = ("betweenness", "bridgeness")
_GROUPS_FOR_A_SEARCH = 6  # scoring this many takes as long as finding the paths


@documented
def group_bridgeness(
    graph: Any,
    groups: Any,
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
    """The betweenness and bridgeness of sets of nodes, where a path counts once.

    Summed over all pairs s, t::

        betweenness(C) = the share of their shortest paths that have a member of C strictly inside
        bridgeness(C)  = the same, where one such member is a neighbour of neither s nor t

    A group of one has that node's scores. Pairs that end at a member count too, so adding a node
    never lowers a score. An undirected pair counts once. Weights are lengths.

    Parameters
    ----------
    $graph
    groups : mapping, iterable or frame
        A name for each group and its nodes, or a list of groups. A plain list of nodes is one
        group. So is a frame's column ``vertex``, unless a column ``partition`` divides it.
    $reading
    $invert
    $exclude
    $seed
    $counting
    precision : float, optional
        Sample until the median of standard error / bridgeness over the groups is at most this,
        unless an exact run is cheaper. Without it, nothing is sampled.
    $backend
        It serves sampled paths. An exact run is always the CPU's.
    $running
    $memory_limit

    Returns
    -------
    DataFrame
        ``group``, ``betweenness`` and ``bridgeness``. Groups without names are numbered from 0.
        `precision` adds ``betweenness_se`` and ``bridgeness_se``.
        $sample_attrs

    Raises
    ------
    $input_error
    $backend_error
    $memory_error

    References
    ----------
    Everett and Borgatti, "The centrality of groups and classes" (1999).

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> gb.group_bridgeness(nx.path_graph(9), {"one": [4], "beside": [3, 4], "apart": [2, 6]})
        group  betweenness  bridgeness
    0     one         16.0         9.0
    1  beside         19.0        11.0
    2   apart         20.0         9.0
    """
    options = PathOptions.among(locals())
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    names, members = _groups_of(graph, groups)
    job, task = for_groups(job_of(graph, options)), Task(exclude_targets=exclude == "both")
    asked = [Group(each, name == "bridgeness") for name in _MEASURES for each in members]
    scores, errors, drawn = _scores(job, task, asked)
    whole, far = scores.reshape(2, -1) * job.counted.unit
    warn_if_complete(graph, far if len(far) else np.ones(1))
    columns = {"group": names, "betweenness": whole, "bridgeness": np.minimum(far, whole)}
    if precision is not None:
        for name, error in zip(_MEASURES, errors.reshape(2, -1), strict=True):
            columns[f"{name}_se"] = error * job.counted.unit
    frame = like_the_input(graph, pd.DataFrame(columns))
    frame.attrs = attrs_of(drawn)
    warn_if_no_gpu_ran(backend, frame.attrs)
    return frame


def _groups_of(graph: Graph, groups: Any) -> tuple[pd.Index, list[ndarray]]:
    """Their names, and their members' positions."""
    groups = groups.to_pandas() if is_instance(groups, "cudf", "DataFrame", "Series") else groups
    if isinstance(groups, pd.DataFrame) and {"vertex", "partition"} <= set(groups.columns):
        groups = dict(iter(groups.groupby("partition", observed=True)["vertex"]))
    elif not isinstance(groups, Mapping):
        listed = listed_nodes(graph, groups)
        is_list = isinstance(listed, Iterable) and not hasattr(listed, "columns")
        items = list(listed) if is_list else []
        kinds = {_is_group(graph, item) for item in items}
        if len(kinds) > 1 and not any(isinstance(item, tuple) for item in items):
            raise InputError("groups mixes nodes and groups; put each group in a list of its own")
        if kinds != {True}:
            members = positions_of(
                graph, "groups", items if isinstance(listed, Iterator) else listed
            )
            return pd.RangeIndex(1), [np.unique(members)]
        groups = dict(groups.items() if isinstance(groups, pd.Series) else enumerate(items))
    return labels.as_index(groups), [
        np.unique(positions_of(graph, f"group {name!r}", each)) for name, each in groups.items()
    ]


def _is_group(graph: Graph, item: Any) -> bool:
    is_collection = isinstance(item, Iterable) and not isinstance(item, str | bytes)
    return is_collection and not is_tuple_node(graph, item)


def _scores(job: Job, task: Task, asked: list[Group]) -> tuple[ndarray, ndarray, Drawn | None]:
    """With their errors, and the sample that they are from, if any."""
    estimator, precision = Estimator(job.network, task, False), job.options.precision
    passes = 1 + len(asked) / _GROUPS_FOR_A_SEARCH
    exact_cost = functools.partial(source_by_source, searches_of(job, task).network, passes)
    if precision and asked and estimator.has_paths and exact_cost(None) >= NOT_WORTH_A_PILOT:
        hits = _Hits(job.network.n_nodes, asked, estimator.passable)
        wish = Wish(unbiased_precision(precision, len(asked) // 2), hits.error, exact_cost)
        sample, _ = drawn = draw_paths(job, task, draw_key(job.options.seed), hits.paths, wish)
        if sample.n_done == sample.goal:
            errors = error_of_hits(hits.counts, sample.goal) * hits.may_score
            unit = estimator.pair_weight(sample.goal)
            return hits.counts * unit, errors * unit, drawn
        job = after(job, sample)
    return score_exactly(job, task, asked) * estimator.unit, np.zeros(len(asked)), None


class _Hits:
    """How many of the paths drawn so far meet each group."""

    def __init__(self, n_nodes: int, asked: list[Group], passable: Array) -> None:
        self.paths = Paths(n_nodes, only=np.concatenate([group.members for group in asked]))
        self.may_score = np.array(
            [bool(passable[beside(g.members, passable)].any()) for g in asked]
        )
        self.counts, self._asked = np.zeros(len(asked)), asked

    def error(self, negligible: float) -> float:
        """Count anew, and judge by bridgeness."""
        covers = {kind: self.paths.cover(kind) for kind in (False, True)}
        self.counts[:] = [covers[kind].count_through(members) for members, kind in self._asked]
        judged = self.counts[self.may_score & [group.is_bridgeness for group in self._asked]]
        return relative_error(judged, np.sqrt(judged + 1), negligible)

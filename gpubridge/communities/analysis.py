"""Bridges against communities, as in Jensen et al. It is array code on the host."""

import os
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import degrees_of, distinct, is_instance, sum_by
from gpubridge.checks import whole_number
from gpubridge.communities.membership import membership_of, to_pandas
from gpubridge.docstrings import documented
from gpubridge.errors import InputError, warn_of_unused
from gpubridge.graph import labels
from gpubridge.graph.core import Column, Frame, Graph, node_frame, on_host
from gpubridge.io import as_graph


@documented
def global_indicator(
    graph: Any,
    partition: Any,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
) -> Frame:
    """How much each node alone ties its community to others.

    For a node i in the community I::

        global_indicator(i) = Σ 1 / links(I, J)    over the other communities J that i links to

    Direction and weights are ignored. A node in several groups counts in its largest.

    Parameters
    ----------
    $graph
    $partition
    $reading

    Returns
    -------
    DataFrame
        ``vertex`` and ``global_indicator``. A node without a group gets NaN and a warning, and
        ``attrs["ungrouped"]`` counts such nodes.

    Raises
    ------
    $input_error

    References
    ----------
    $jensen

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> found = gb.global_indicator(nx.barbell_graph(3, 0), [{0, 1, 2}, {3, 4, 5}])
    >>> found.global_indicator.tolist()
    [0.0, 0.0, 1.0, 1.0, 0.0, 0.0]
    """
    warn_of_unused("it counts links alone", weight=weight, directed=directed or None)
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    simple = as_graph(on_host(graph), directed=False)
    groups = membership_of(simple, partition).primary_or_warn(simple.nodes)
    frame = node_frame(graph, {"global_indicator": indicator_of(simple, groups)})
    frame.attrs = {"ungrouped": int((groups < 0).sum())}
    return frame


def indicator_of(graph: Graph, groups: np.ndarray) -> np.ndarray:
    size = int(groups.max(initial=0)) + 1
    src_groups, dst_groups = groups[graph.src], groups[graph.dst]
    between = (src_groups != dst_groups) & (src_groups >= 0) & (dst_groups >= 0)
    nodes = np.concatenate([graph.src[between], graph.dst[between]]).astype(np.int64)
    reached = np.concatenate([dst_groups[between], src_groups[between]])
    group_pairs, links = np.unique(groups[nodes] * size + reached, return_counts=True)
    nodes, reached = np.divmod(distinct(nodes * size + reached), size)
    pair_of_each = group_pairs.searchsorted(groups[nodes] * size + reached)
    indicator = sum_by(nodes, 1 / links[pair_of_each], graph.n_nodes)
    return np.where(groups < 0, np.nan, indicator)


def with_columns(result: Frame, *names: str) -> pd.DataFrame:
    frame = to_pandas(result)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"expected a frame with the column {names[0]!r}, not {type(result).__name__}"
        )
    if "vertex" in names and "vertex" not in frame and "src" in frame:
        raise InputError("these are scores of edges, and this needs those of nodes")
    if missing := [name for name in names if name not in frame]:
        raise InputError(f"the frame has no column {missing[0]!r}")
    return frame


def aligned(frame: Frame, nodes: pd.Index, *names: str) -> list[np.ndarray]:
    frame = with_columns(frame, "vertex", *names)
    listed = labels.as_index(frame["vertex"])
    rows = np.arange(len(nodes)) if listed.equals(nodes) else labels.find(listed, nodes)
    if (rows < 0).any():
        raise InputError(f"the scores have no row for node {nodes[rows < 0].tolist()[0]!r}")
    return [frame[name].to_numpy(float)[rows] for name in names]


def _like(scores: Frame, frame: pd.DataFrame) -> Frame:
    if is_instance(scores, "cudf", "DataFrame"):
        return sys.modules["cudf"].DataFrame(frame)
    return frame


@documented
def ranking_curve(
    scores: Frame,
    indicator: Frame,
    *,
    by: tuple[str, ...] = ("bridgeness", "betweenness"),
    smooth: int = 1,
) -> Frame:
    """How well each score finds the nodes with a high global indicator.

    ::

        curve(r) = the indicator's sum over the top r by the score / the most that r nodes have

    Tied nodes share their mean, so no order among them counts. Nodes without a group are left out.

    Parameters
    ----------
    scores : DataFrame
        A result of `bridgeness`.
    indicator : DataFrame
        A result of `global_indicator`.
    by : tuple of str, default ("bridgeness", "betweenness")
        The columns of `scores` to rank by.
    smooth : int, default 1
        The width of a moving average.

    Returns
    -------
    DataFrame
        ``rank`` from 1, and a column for each score.

    Raises
    ------
    InputError
        If a column is missing, or `scores` lacks a node.

    References
    ----------
    $jensen

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> graph = nx.barbell_graph(3, 0)
    >>> indicator = gb.global_indicator(graph, [{0, 1, 2}, {3, 4, 5}])
    >>> gb.ranking_curve(gb.bridgeness(graph), indicator).head(1)
       rank  bridgeness  betweenness
    0     1    0.333333          1.0
    """
    names = [by] if isinstance(by, str) else list(by)
    width = whole_number("smooth", smooth)
    known = with_columns(indicator, "vertex", "global_indicator")
    nodes = labels.as_index(known["vertex"])
    (values,) = aligned(known, nodes, "global_indicator")
    grouped = ~np.isnan(values)
    values, nodes = values[grouped], nodes[grouped]
    best = np.cumsum(np.sort(values)[::-1])
    curves = {"rank": np.arange(1, len(values) + 1)}
    for name, score in zip(names, aligned(scores, nodes, *names), strict=True):
        found = np.cumsum(_in_order_of(score, values))
        curve = np.divide(found, best, out=np.ones_like(best), where=best > 0)
        windows = pd.Series(curve).rolling(width, min_periods=1, center=True)
        curves[name] = windows.mean().to_numpy()
    return _like(scores, pd.DataFrame(curves))


def _in_order_of(score: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values from the highest score down, with each tie's mean for all of that tie."""
    rounded = np.nan_to_num(score).astype(np.float32)  # so scores that differ by rounding tie
    _, tie, sizes = np.unique(-rounded, return_inverse=True, return_counts=True)
    means = sum_by(tie, values, len(sizes)) / sizes
    return np.repeat(means, sizes)


@documented
def local_share_by_degree(
    graph: Any,
    scores: Frame,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
) -> Frame:
    """How much of betweenness is local, at each degree.

    ::

        local_share(d) = the mean of local / betweenness    over the nodes of degree d that have any

    In a directed graph, a degree counts arcs in and out.

    Parameters
    ----------
    $graph
    scores : DataFrame
        The graph's `bridgeness`.
    $reading

    Returns
    -------
    DataFrame
        ``degree``, ``local_share``, and the count of such ``nodes``.

    Raises
    ------
    $input_error

    References
    ----------
    $jensen

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> graph = nx.path_graph(5)
    >>> gb.local_share_by_degree(graph, gb.bridgeness(graph))
       degree  local_share  nodes
    0       2     0.916667      3
    """
    warn_of_unused("a degree counts links alone", weight=weight)
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    host = on_host(graph)
    betweenness, local = aligned(scores, host.nodes, "betweenness", "local")
    central = betweenness > 0
    shares = pd.Series(local[central] / betweenness[central])
    degrees = degrees_of(host.n_nodes, host.src, host.dst)[central]
    table = shares.groupby(degrees).agg(local_share="mean", nodes="size")
    return _like(scores, table.rename_axis("degree").reset_index())

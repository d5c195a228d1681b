"""Bridges against communities, as in Jensen et al. It is array code on the host."""

import sys
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gpubridge.arrays import Frame, degrees_of, distinct, is_instance, sum_by
from gpubridge.checks import whole_number
from gpubridge.communities.membership import membership_of, to_pandas
from gpubridge.errors import InputError
from gpubridge.graph import labels
from gpubridge.graph.core import Graph, node_frame, on_host
from gpubridge.io import as_graph
from gpubridge.measures.paths import GraphOptions


def global_indicator(graph: Any, partition: Any, **options: Unpack[GraphOptions]) -> Frame:
    """For each other community that a node links to, one over the links between the two, summed.

    `partition` is a frame of `vertex` and `partition`, a mapping, a list of sets, a node attribute's
    name or a file. Direction and weights are ignored. A node without a group gets NaN and a warning,
    and `attrs["ungrouped"]` counts such nodes.
    """
    given = as_graph(graph, **options)
    simple = as_graph(on_host(given), directed=False)
    groups = membership_of(simple, partition).primary_or_warn(simple.nodes)
    frame = node_frame(given, {"global_indicator": indicator_of(simple, groups)})
    frame.attrs = {"ungrouped": int((groups < 0).sum())}
    return frame


def indicator_of(graph: Graph, groups: np.ndarray) -> np.ndarray:
    size = int(groups.max(initial=0)) + 1
    a, b = groups[graph.src], groups[graph.dst]
    between = (a != b) & (a >= 0) & (b >= 0)
    nodes = np.concatenate([graph.src[between], graph.dst[between]]).astype(np.int64)
    reached = np.concatenate([b[between], a[between]])
    pairs, links = np.unique(groups[nodes] * size + reached, return_counts=True)
    nodes, reached = np.divmod(distinct(nodes * size + reached), size)
    shares = 1 / links[pairs.searchsorted(groups[nodes] * size + reached)]
    return np.where(groups < 0, np.nan, sum_by(nodes, shares, graph.n_nodes))


def aligned(frame: Frame, nodes: pd.Index, *names: str) -> list[np.ndarray]:
    frame = to_pandas(frame)
    if missing := [name for name in ("vertex", *names) if name not in frame]:
        raise InputError(f"the frame has no column {missing[0]!r}")
    listed = labels.as_index(frame["vertex"])
    rows = np.arange(len(nodes)) if listed.equals(nodes) else labels.find(listed, nodes)
    if (rows < 0).any():
        raise InputError(f"the scores have no row for node {nodes[rows < 0].tolist()[0]!r}")
    return [frame[name].to_numpy(float)[rows] for name in names]


def _like(scores: Frame, frame: pd.DataFrame) -> Frame:
    return (
        sys.modules["cudf"].DataFrame(frame) if is_instance(scores, "cudf", "DataFrame") else frame
    )


def ranking_curve(
    scores: Frame,
    indicator: Frame,
    *,
    by: tuple[str, ...] = ("bridgeness", "betweenness"),
    smooth: int = 1,
) -> Frame:
    """How well each score in `by` finds the nodes with a high global indicator.

    Returns `rank` from 1, and for each score the indicator's running sum in that score's order,
    over the best possible running sum. Tied nodes share their mean, so no order among them counts.
    Nodes without a group are left out. `smooth` is the width of a moving average.
    """
    names = [by] if isinstance(by, str) else list(by)
    known = to_pandas(indicator)
    (values,) = aligned(known, labels.as_index(known["vertex"]), "global_indicator")
    grouped = ~np.isnan(values)
    values, nodes = values[grouped], labels.as_index(known["vertex"])[grouped]
    best = np.cumsum(np.sort(values)[::-1])
    curves = {"rank": np.arange(1, len(values) + 1)}
    for name, score in zip(names, aligned(scores, nodes, *names), strict=True):
        # Compared in single precision, scores that differ only by rounding tie.
        _, tie, sizes = np.unique(
            -np.nan_to_num(score).astype(np.float32), return_inverse=True, return_counts=True
        )
        found = np.cumsum(np.repeat(sum_by(tie, values, len(sizes)) / sizes, sizes))
        curve = pd.Series(np.divide(found, best, out=np.ones_like(best), where=best > 0))
        curves[name] = (
            curve.rolling(whole_number("smooth", smooth), min_periods=1, center=True)
            .mean()
            .to_numpy()
        )
    return _like(scores, pd.DataFrame(curves))


def local_share_by_degree(graph: Any, scores: Frame, **options: Unpack[GraphOptions]) -> Frame:
    """`degree`, the mean `local_share` of betweenness, and how many `nodes` have any betweenness.

    `scores` is a result of `bridgeness`. In a directed graph, a degree counts arcs in and out.
    """
    host = on_host(as_graph(graph, **options))
    betweenness, local = aligned(scores, host.nodes, "betweenness", "local")
    central = betweenness > 0
    shares = pd.Series(local[central] / betweenness[central]).groupby(
        degrees_of(host.n_nodes, host.src, host.dst)[central]
    )
    return _like(
        scores, shares.agg(local_share="mean", nodes="size").rename_axis("degree").reset_index()
    )

"""Everything that the page shows, computed once."""

import dataclasses
import functools
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import degrees_of
from gpubridge.communities import analysis
from gpubridge.communities.membership import Membership, attribute_behind, membership_of
from gpubridge.communities.naming import community_names
from gpubridge.communities.usual import usual_partition
from gpubridge.graph.core import Graph, node_frame, on_host
from gpubridge.io import as_graph
from gpubridge.measures.options import PathOptions
from gpubridge.measures.scoring import measure
from gpubridge.plots.places import Places, places_of
from gpubridge.plots.scene import shares_around
from gpubridge.report.joins import by_community, joins_of

Shares = list[tuple[int, float]]  # groups, the largest share first


@dataclass(frozen=True)
class Study:
    graph: Graph
    nodes: pd.DataFrame  # in the graph's order, with `degree` and `global_indicator`
    edges: pd.DataFrame
    members: Membership
    groups: np.ndarray
    names: list[str]  # of the groups
    groups_origin: str
    joins: pd.DataFrame
    places: Places | None
    curve: pd.DataFrame
    options: PathOptions

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.groups[self.groups >= 0], minlength=len(self.names))

    @functools.cached_property
    def ranks(self) -> pd.DataFrame:
        return self.nodes[["bridgeness", "betweenness"]].apply(ranks_of)

    @functools.cached_property
    def _shares_of_ends(self) -> dict[int, Shares]:
        return _by_node(by_community(self.joins))

    def shares_around(self, nodes: np.ndarray) -> list[Shares]:
        """For each, the communities where its paths end or, if it was not explained, those of its neighbours."""
        ends = self._shares_of_ends
        others = nodes[~np.isin(nodes, list(ends))]
        around = _by_node(shares_around(self.graph, self.groups, others)) if len(others) else {}
        return [ends.get(node) or around.get(node, []) for node in nodes.tolist()]


def ranks_of(scores: pd.Series) -> pd.Series:
    """Scores that differ only by rounding share a rank."""
    shares = scores / max(scores.max(), 1e-300)
    return shares.astype("float32").rank(method="min", ascending=False)


def _by_node(rows: pd.DataFrame) -> dict[int, Shares]:
    shares: dict[int, Shares] = {}
    for node, group, share in zip(
        rows.node.tolist(), rows.group.tolist(), rows.share.tolist(), strict=True
    ):
        shares.setdefault(node, []).append((group, share))
    return shares


def make_study(
    graph: Graph, partition: Any, origin: str, options: PathOptions, coordinates: Any = None
) -> Study:
    graph = on_host(graph)
    places, attribute = places_of(graph, coordinates), attribute_behind(graph, partition)
    if partition is None:
        backend = "cpu" if options.backend == "cpu" else "auto"
        partition = usual_partition(graph, options.invert, backend, options.progress)
        origin = f"found by the Louvain method (modularity {partition.attrs['modularity']:.2f})"
    members = membership_of(graph, partition)  # before the long part, in case it is at fault
    groups = members.primary()

    nodes, drawn = measure("bridgeness", graph, options)
    edges_checkpoint = options.checkpoint and f"{os.fspath(options.checkpoint)}.edges"
    for_edges = dataclasses.replace(options, checkpoint=edges_checkpoint)
    edges = measure("edge_bridgeness", graph, for_edges, drawn).scores
    joins = joins_of(graph, nodes, groups, options, drawn)

    indicator = analysis.indicator_of(as_graph(graph, directed=False), groups)
    nodes["degree"] = degrees_of(graph.n_nodes, graph.src, graph.dst)
    nodes["global_indicator"] = indicator
    curve = analysis.ranking_curve(nodes, node_frame(graph, {"global_indicator": indicator}))
    names = community_names(graph, groups, members.names, attribute)
    return Study(graph, nodes, edges, members, groups, names, origin, joins, places, curve, options)

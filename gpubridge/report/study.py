"""Everything that the page shows, computed once."""

import dataclasses
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import degrees_of
from gpubridge.communities import analysis
from gpubridge.communities.membership import Membership, membership_of
from gpubridge.communities.usual import usual_partition
from gpubridge.graph.core import Graph, node_frame, on_host
from gpubridge.io import as_graph
from gpubridge.measures.options import PathOptions
from gpubridge.measures.scoring import measure


@dataclass(frozen=True)
class Study:
    graph: Graph
    nodes: pd.DataFrame  # in the graph's order, with `degree` and `global_indicator`
    edges: pd.DataFrame
    members: Membership
    groups: np.ndarray
    groups_origin: str
    curve: pd.DataFrame
    options: PathOptions


def make_study(graph: Graph, partition: Any, origin: str, options: PathOptions) -> Study:
    graph = on_host(graph)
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

    indicator = analysis.indicator_of(as_graph(graph, directed=False), groups)
    nodes["degree"] = degrees_of(graph.n_nodes, graph.src, graph.dst)
    nodes["global_indicator"] = indicator
    curve = analysis.ranking_curve(nodes, node_frame(graph, {"global_indicator": indicator}))
    return Study(graph, nodes, edges, members, groups, origin, curve, options)

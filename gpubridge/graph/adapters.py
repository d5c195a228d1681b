"""Pick the adapter for whatever object the caller holds."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import is_instance
from gpubridge.errors import InputError
from gpubridge.graph import frames, libraries, rapids
from gpubridge.graph.core import Graph
from gpubridge.graph.edge_list import EdgeList, Wanted, build


def adapt(graph: Any, wanted: Wanted, nodes: Iterable[Any] | None) -> Graph:
    if isinstance(graph, Graph):
        made, proxied = _reinterpret(graph, wanted, nodes), graph._proxied
    else:
        unwrapped = rapids.unwrap(graph)
        made, proxied = build(_edges_of(unwrapped, wanted), wanted, nodes), unwrapped is not graph
    return made if made._proxied == proxied else dataclasses.replace(made, _proxied=proxied)


def _edges_of(graph: Any, wanted: Wanted) -> EdgeList:
    if rapids.is_on_gpu(graph):
        return rapids.from_gpu(graph, wanted)
    if isinstance(graph, pd.DataFrame):
        return frames.from_pandas(graph, wanted)
    if isinstance(graph, np.ndarray):
        return frames.from_array(graph, wanted)
    if is_instance(graph, "networkx", "Graph"):
        return libraries.from_networkx(graph, wanted)
    if is_instance(graph, "igraph", "Graph"):
        return libraries.from_igraph(graph, wanted)
    if is_instance(graph, "scipy.sparse", "sparray", "spmatrix"):
        return libraries.from_sparse(graph, wanted)
    if is_instance(graph, "polars", "LazyFrame"):
        graph = graph.collect()
    if is_instance(graph, "polars", "DataFrame") or is_instance(
        graph, "pyarrow", "Table", "RecordBatch"
    ):
        return frames.from_pandas(graph.to_pandas(), wanted)
    if isinstance(graph, Iterable) and not isinstance(graph, Mapping | bytes):
        return frames.from_pairs(graph, wanted)
    raise InputError(
        f"can't make a graph from {type(graph).__name__}; pass an edge frame, a graph, "
        "a sparse matrix, an array, a list of pairs or a path"
    )


def _reinterpret(graph: Graph, wanted: Wanted, nodes: Iterable[Any] | None) -> Graph:
    if wanted.src is not None or wanted.dst is not None:
        raise InputError("a Graph has no columns; give src and dst when you make it")
    weight_names = ("weight", graph._weight_name) if graph.weighted else ()
    if wanted.weight is not None and wanted.weight not in weight_names:
        raise InputError(
            f"this Graph was made without the weight {wanted.weight!r}; "
            "pass weight= to as_graph or read_graph when you make it"
        )
    if nodes is None and wanted.directed in (None, graph.directed):
        return graph

    def rebuilt(weights: Any) -> Graph:
        edges = EdgeList(graph.nodes, graph.src, graph.dst, graph.directed, weights)
        edges.attributes, edges.notes = graph._attributes, list(graph.notes)
        again = Wanted(weight=graph._weight_name, directed=wanted.directed)
        return build(edges.two_way_if_directed(wanted.directed), again, listed)

    listed = None if nodes is None else frames.labels.as_index(nodes)
    result = rebuilt(graph.lengths)
    if graph.strengths is graph.lengths:
        return result
    return dataclasses.replace(result, strengths=rebuilt(graph.strengths).strengths)

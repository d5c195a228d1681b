"""Graphs of other host libraries. None of them is imported here."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph.core import name_edge, plural
from gpubridge.graph.edge_list import EdgeList, Table, Wanted
from gpubridge.graph.frames import as_weights
from gpubridge.graph.labels import as_index
from gpubridge.graph.listed import details_table


def attach_weights(edges: EdgeList, values: list[Any], name: object) -> None:
    """An edge without the attribute weighs 1, as in NetworkX, provided some edge has it."""
    if values and all(value is None for value in values):
        raise InputError(f"weight: no edge has an attribute {name!r}")
    if absent := sum(value is None for value in values):
        edges.doubt(f"gave weight 1 to {plural(absent, 'edge')} without {name!r}")
    edges.weights = as_weights(
        [1 if value is None else value for value in values],
        lambda row: (
            f"edge {name_edge(edges.labels, edges.src[row], edges.dst[row], edges.directed)}"
        ),
    )


def from_networkx(graph: Any, wanted: Wanted) -> EdgeList:
    position = {node: at for at, node in enumerate(graph)}
    rows = list(graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {})))
    records, keys = (
        [row[-1] for row in rows],
        [row[2] for row in rows] if graph.is_multigraph() else None,
    )
    src = np.fromiter((position[row[0]] for row in rows), np.int32, len(rows))
    dst = np.fromiter((position[row[1]] for row in rows), np.int32, len(rows))
    edges = EdgeList(as_index(position), src, dst, graph.is_directed(), is_multigraph=True)
    edges.table = Table(functools.partial(details_table, records, keys, len(rows)))
    if wanted.weight is not None:
        attach_weights(edges, [data.get(wanted.weight) for data in records], wanted.weight)
    elif rows and "weight" in records[0]:
        edges.unused_weights = ["weight"]
    attributes = [data for _, data in graph.nodes(data=True)]
    if any(attributes):
        edges.attributes = pd.DataFrame(attributes)
    return edges.two_way_if_directed(wanted.directed)


def labels_of_igraph(graph: Any) -> pd.Index:
    """Its vertices' names, if those tell them apart."""
    names = as_index(graph.vs["name"]) if "name" in graph.vs.attributes() else None
    is_named = names is not None and names.is_unique and not names.hasnans
    return names if names is not None and is_named else pd.RangeIndex(graph.vcount())


def from_igraph(graph: Any, wanted: Wanted) -> EdgeList:
    attributes = pd.DataFrame({name: graph.vs[name] for name in graph.vs.attributes()})
    labels = labels_of_igraph(graph)
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    edges = EdgeList(labels, pairs[:, 0], pairs[:, 1], graph.is_directed(), is_multigraph=True)
    columns = {name: graph.es[name] for name in graph.es.attributes()}
    edges.table = Table(functools.partial(details_table, columns, None, len(pairs)))
    edges.attributes = attributes if len(attributes.columns) else None
    if wanted.weight is not None:
        known = wanted.weight in graph.es.attributes()
        attach_weights(
            edges, graph.es[wanted.weight] if known else [None] * len(pairs), wanted.weight
        )
    return edges.two_way_if_directed(wanted.directed)

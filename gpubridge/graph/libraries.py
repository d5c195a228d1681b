"""Graphs and matrices of other host libraries. None of them is imported here."""

from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import distinct
from gpubridge.errors import InputError
from gpubridge.graph.core import name_edge
from gpubridge.graph.edge_list import EdgeList, Wanted, check_size
from gpubridge.graph.frames import as_weights
from gpubridge.graph.labels import as_index


def _attach_weights(edges: EdgeList, values: list[Any], name: object) -> None:
    """An edge without the attribute weighs 1, as in NetworkX, provided some edge has it."""
    if values and all(value is None for value in values):
        raise InputError(f"weight: no edge has an attribute {name!r}")
    edges.weights = as_weights(
        [1 if value is None else value for value in values],
        lambda row: (
            f"edge {name_edge(edges.labels, edges.src[row], edges.dst[row], edges.directed)}"
        ),
    )


def from_networkx(graph: Any, wanted: Wanted) -> EdgeList:
    position = {node: at for at, node in enumerate(graph)}
    rows = list(graph.edges(data=True))
    src = np.fromiter((position[row[0]] for row in rows), np.int32, len(rows))
    dst = np.fromiter((position[row[1]] for row in rows), np.int32, len(rows))
    edges = EdgeList(as_index(position), src, dst, graph.is_directed())
    if wanted.weight is not None:
        _attach_weights(edges, [row[2].get(wanted.weight) for row in rows], wanted.weight)
    elif rows and "weight" in rows[0][2]:
        edges.unused_weights = ["weight"]
    attributes = [data for _, data in graph.nodes(data=True)]
    if any(attributes):
        edges.attributes = pd.DataFrame(attributes)
    return edges.two_way_if_directed(wanted.directed)


def from_igraph(graph: Any, wanted: Wanted) -> EdgeList:
    attributes = pd.DataFrame({name: graph.vs[name] for name in graph.vs.attributes()})
    labels = as_index(attributes["name"]) if "name" in attributes else None
    if labels is None or not labels.is_unique or labels.hasnans:
        labels = pd.RangeIndex(graph.vcount())
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    edges = EdgeList(labels, pairs[:, 0], pairs[:, 1], graph.is_directed())
    edges.attributes = attributes if len(attributes.columns) else None
    if wanted.weight is not None:
        known = wanted.weight in graph.es.attributes()
        _attach_weights(
            edges, graph.es[wanted.weight] if known else [None] * len(pairs), wanted.weight
        )
    return edges.two_way_if_directed(wanted.directed)


def from_sparse(matrix: Any, wanted: Wanted) -> EdgeList:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not {matrix.shape}")
    check_size(matrix.shape[0], 0)
    if matrix.dtype.kind == "c":
        raise InputError("an adjacency matrix must hold real numbers")
    entries = matrix.astype(np.float64).tocsr().tocoo()  # on a copy, this adds up repeated entries
    return from_entries(
        pd.RangeIndex(matrix.shape[0]), entries.row, entries.col, entries.data, wanted
    )


def from_entries(
    labels: pd.Index, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, wanted: Wanted
) -> EdgeList:
    """A matrix's non-zero entries are its edges. It is undirected if it is symmetric."""
    edges = EdgeList(labels, rows, columns, weights=values)
    edges.directed = not is_symmetric(edges) if wanted.directed is None else wanted.directed
    kept = values != 0
    if not edges.directed and (wanted.directed is None or is_symmetric(edges)):
        kept &= rows <= columns
    edges.src, edges.dst, edges.weights = rows[kept], columns[kept], values[kept]
    if wanted.weight is None:
        if np.isnan(values).any():
            at = int(np.isnan(values).argmax())
            raise InputError(f"the matrix has NaN at {labels[rows[at]]}, {labels[columns[at]]}")
        edges.unused_weights = ["weight"] if (edges.weights != 1).any() else []
        edges.weights = None
    elif wanted.weight != "weight":
        raise InputError(
            f"weight: a matrix has no {wanted.weight!r}; its own values are called 'weight'"
        )
    return edges


def is_symmetric(edges: EdgeList) -> bool:
    """Whether every arc also runs the other way, with the same weight up to rounding."""
    kept = slice(None) if edges.weights is None else edges.weights != 0
    src, dst = edges.src[kept].astype(np.int64), edges.dst[kept].astype(np.int64)
    forth, back = src * len(edges.labels) + dst, dst * len(edges.labels) + src
    if edges.weights is None:
        return np.array_equal(distinct(forth), distinct(back))
    weights, one, other = edges.weights[kept], np.argsort(forth), np.argsort(back)
    return np.array_equal(forth[one], back[other]) and np.allclose(
        weights[one], weights[other], rtol=1e-13, atol=0, equal_nan=True
    )

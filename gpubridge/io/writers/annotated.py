"""A graph with scores among the attributes of its nodes or edges, ready to be written as XML."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph import labels
from gpubridge.graph.core import Graph, carried_attributes
from gpubridge.io.writers.xml_text import escaped

_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}

Values = list[tuple[int, str]]  # the columns that a row fills, and its escaped values there


class Annotated(NamedTuple):
    ids: list[str]
    names: list[str]
    nodes: pd.DataFrame  # attributes, in the graph's order
    edges: pd.DataFrame


def annotate(graph: Graph, scores: pd.DataFrame) -> Annotated:
    nodes = graph.node_attributes.reset_index(drop=True)
    given = carried_attributes(graph).columns
    nodes = nodes.rename(
        columns={name: f"node_{name}" for name in ("label", "id") if name in given}
    )
    nodes = nodes.drop(columns=["label", "id"], errors="ignore")
    used = graph.strengths if _used_strengths(scores) else graph.lengths
    weights = {"weight": used} if graph.weighted else {}
    edges = pd.DataFrame(weights, index=range(graph.n_edges))
    if "vertex" in scores:
        known = [name for name in given if name in scores and name != "partition"]
        values = scores.drop(columns=["vertex", *known])
        nodes = nodes.drop(columns=_outdated_by(scores), errors="ignore")
        _add_columns(nodes, _node_rows(graph, scores["vertex"]), values)
    elif not {"src", "dst"} <= set(scores):
        raise InputError("scores must have the column vertex, or src and dst")
    else:
        _add_columns(edges, _edge_rows(graph, scores), scores.drop(columns=["src", "dst"]))
    names = [escaped(label) for label in graph.nodes.astype(object)]
    are_distinct = len(set(names)) == len(names)
    ids = names if are_distinct else [f"n{at}" for at in range(len(names))]
    return Annotated(ids, names, nodes, edges)


def _used_strengths(scores: pd.DataFrame) -> bool:
    """Of parallel edges, lengths are the least weight and strengths their sum."""
    method = scores.attrs.get("method", "louvain" if "partition" in scores else None)
    return (
        scores.attrs.get("invert")
        or "path_sharing" in scores
        or method in ("louvain", "leiden", "path-sharing")
    )


def _outdated_by(scores: pd.DataFrame) -> list[str]:
    """A file may hold an earlier run's scores. What follows from one that is replaced must go."""
    errors = [f"{name}_se" for name in ("betweenness", "bridgeness") if name in scores]
    return [*errors, "local"] if errors else []


def _node_rows(graph: Graph, column: pd.Series) -> np.ndarray:
    rows = labels.find(graph.nodes, labels.as_index(column))
    if (rows < 0).any():
        raise InputError(f"{column.iloc[int(rows.argmin())]!r} is not a node of the graph")
    return rows


def _edge_rows(graph: Graph, scores: pd.DataFrame) -> np.ndarray:
    src, dst = _node_rows(graph, scores["src"]), _node_rows(graph, scores["dst"])
    known = pd.Index(graph.src.astype(np.int64) * graph.n_nodes + graph.dst)
    rows = known.get_indexer(pd.Index(src * graph.n_nodes + dst))
    if (rows < 0).any():
        raise InputError(f"row {int(rows.argmin())} of the scores is not an edge of the graph")
    return rows


def _add_columns(table: pd.DataFrame, rows: np.ndarray, values: pd.DataFrame) -> None:
    values = values.set_axis(pd.Index(rows))
    if not values.index.is_unique:  # a node in several communities
        values = values.astype(str).groupby(level=0).agg(",".join)
    for name in values:
        table[name] = values[name]


def declared(table: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    """Each column's number, name and type."""
    for at, (name, dtype) in enumerate(table.dtypes.items()):
        yield at, escaped(name), _TYPES.get(dtype.kind, "string")


def values_of(table: pd.DataFrame) -> Iterator[Values]:
    cells, present = table.astype(object).to_numpy(), table.notna().to_numpy()
    for row, kept in zip(cells, present, strict=True):
        yield [(at, escaped(value)) for at, value in enumerate(row) if kept[at]]

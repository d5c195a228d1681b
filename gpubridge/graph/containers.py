"""Python's own containers: lists of pairs or of rows, columns side by side, and mappings."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.errors import InputError, shown
from gpubridge.graph import frames, labels, libraries
from gpubridge.graph.edge_list import EdgeList, Wanted
from gpubridge.graph.evidence import names

_INSPECTED = 1000


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _is_vector(value: Any) -> bool:
    return getattr(value, "ndim", None) == 1 or hasattr(value, "to_numpy")


def as_table(rows: list[list[Any]]) -> pd.DataFrame:
    """No label changes its type, and short rows end in None."""
    width = max(map(len, rows), default=3)
    padded = (row if len(row) == width else row + [None] * (width - len(row)) for row in rows)
    cells = np.fromiter(itertools.chain.from_iterable(padded), object, len(rows) * width)
    return pd.DataFrame(cells.reshape(len(rows), width), dtype=object, copy=False)


def from_iterable(iterable: Iterable[Any], wanted: Wanted) -> EdgeList:
    items = list(iterable)
    if items and all(isinstance(item, Mapping) for item in items):
        return frames.from_pandas(pd.DataFrame(items, dtype=object), wanted)
    if _are_columns(items, isinstance(iterable, tuple)) and not wanted.names_ends:
        return frames.from_columns(items, _with_unnamed_weight(wanted))
    return from_rows(items, wanted)


def _are_columns(items: list[Any], in_a_tuple: bool) -> bool:
    """As `np.nonzero` returns them. A few short arrays in a list are more likely rows."""
    if len(items) not in (2, 3) or not all(map(_is_vector, items)):
        return False
    lengths = {len(item) for item in items}
    if len(lengths) > 1:
        raise InputError(f"the arrays of the two ends differ in length: {sorted(lengths)}")
    are_series = not any(isinstance(item, np.ndarray) for item in items)
    return are_series or lengths.pop() > 3 or (in_a_tuple and len(items) == 2)


def _with_unnamed_weight(wanted: Wanted) -> Wanted:
    return (
        dataclasses.replace(wanted, weight="weight") if isinstance(wanted.weight, str) else wanted
    )


def from_rows(items: list[Any], wanted: Wanted) -> EdgeList:
    """Such as (src, dst), (src, dst, weight), (src, dst, {attributes}) or a matrix's rows."""
    rows, has_attributes = [], False
    for at, item in enumerate(items):
        row = list(item) if _is_collection(item) and not isinstance(item, Mapping) else []
        if len(row) < (1 if isinstance(item, list) else 2):
            raise InputError(f"row {at}: an edge is a pair of labels, not {item!r}")
        if isinstance(row[-1], Mapping):
            row[2:], has_attributes = [row[-1].get(wanted.weight)], True
        rows.append(row)
    if has_attributes and not wanted.names_ends:
        wanted = dataclasses.replace(wanted, src=0, dst=1)
    are_records = not any(isinstance(item, list | np.ndarray) for item in items[:1])
    frame = as_table(rows)
    edges = frames.from_pandas(frame, _with_unnamed_weight(wanted), are_records)
    edges.table = edges.table and edges.table._replace(load=frame.infer_objects)
    return edges


def from_edge_view(view: Any, wanted: Wanted) -> EdgeList:
    """NetworkX's `G.edges`. As any list of pairs, it has no direction unless told."""
    edges = from_rows(list(view.data()), wanted)
    edges.is_multigraph = "Multi" in type(view).__name__
    if wanted.directed is None and type(view).__name__.startswith(("Out", "In")):
        edges.doubt("read a directed graph's edges as undirected; pass the graph, or directed=True")
    return edges


def from_mapping(mapping: Mapping[Any, Any], wanted: Wanted) -> EdgeList:
    """Columns by name, neighbours by node, or weights by pair."""
    values = list(mapping.values())
    if "nodes" in mapping and any(_holds_records(mapping.get(key)) for key in ("links", "edges")):
        raise InputError("this is node-link data; pass networkx.node_link_graph of it, or its file")
    if mapping and all(isinstance(key, tuple) and len(key) == 2 for key in mapping):
        if not any(map(_is_collection, values)) or _are_attributes(mapping):
            return from_rows([(*pair, value) for pair, value in mapping.items()], wanted)
    if not all(map(_is_collection, values)):
        key = next(key for key, value in mapping.items() if not _is_collection(value))
        raise InputError(
            f"a mapping must give each node its neighbours, and {key!r} has {mapping[key]!r}"
        )
    if (frame := _as_frame(mapping, wanted)) is not None:
        return frames.from_pandas(frame, wanted)
    return _from_neighbours(mapping, wanted)


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, Mapping) for item in value[:1])


def _are_attributes(mapping: Mapping[Any, Any]) -> bool:
    """Else the keys are nodes that are tuples, with their neighbours."""
    values = mapping.values()
    return all(
        isinstance(inner, Mapping) and all(isinstance(key, str) for key in inner)
        for inner in values
    )


def _as_frame(mapping: Mapping[Any, Any], wanted: Wanted) -> pd.DataFrame | None:
    """As `DataFrame.to_dict` gives, of an edge table or a matrix."""
    values = list(mapping.values())
    if len(values) < 2 or not all(isinstance(value, Sized) for value in values):
        return None
    if len({len(value) for value in values}) > 1 or any(isinstance(v, set) for v in values):
        return None
    if all(isinstance(value, Mapping) for value in values):
        rows = list(values[0])
        is_nested = any(_is_collection(cell) for cell in values[0].values())
        if is_nested or not rows or any(value.keys() != values[0].keys() for value in values):
            return None
        cells = [[value[row] for row in rows] for value in values]
        return _frame(list(mapping), cells).set_axis(labels.as_index(rows))
    columns = [labels.as_index(value) for value in values]
    keys = list(mapping)
    are_named = wanted.names_ends or names.usual_ends(keys)
    if not are_named and any(column.isin(keys).any() for column in columns):
        is_square = len(columns[0]) == len(keys)  # nobody lists every node as a neighbour
        return _frame(keys, columns) if is_square and _has_repeats(columns[0]) else None
    has_repeats = any(map(_has_repeats, columns))
    is_tall = len(columns[0]) > 4 * len(keys) and not wanted.bipartite
    if are_named or has_repeats or is_tall or names.partners(keys) and len(columns[0]) > len(keys):
        return _frame(keys, columns)
    return None


def _has_repeats(column: pd.Index) -> bool:
    try:
        return not column.is_unique
    except TypeError:  # it holds lists, which the caller refuses in its own words
        return False


def _frame(keys: list[Any], columns: list[Any]) -> pd.DataFrame:
    frame = pd.DataFrame({at: labels.as_index(column) for at, column in enumerate(columns)})
    return frame.set_axis(labels.as_index(keys), axis=1)


def _check_neighbours(mapping: Mapping[Any, Any]) -> None:
    """Any document is a mapping of collections. Neighbours are labels, with a weight or attributes."""
    some = dict(itertools.islice(mapping.items(), _INSPECTED))
    mappings = {key: value for key, value in some.items() if isinstance(value, Mapping)}
    refers_to_nodes = any(inner in mapping for value in mappings.values() for inner in value)
    for key, value in some.items():
        if key in mappings:
            fits = refers_to_nodes or not any(
                isinstance(each, str | list) for each in value.values()
            )
        else:
            fits = not isinstance(value, list) or not any(isinstance(v, Mapping) for v in value)
        if not fits:
            raise InputError(
                f"a mapping must give each node its neighbours, and {shown(key)} has {shown(value)}; "
                "pass the part that holds the edges"
            )


def _from_neighbours(mapping: Mapping[Any, Any], wanted: Wanted) -> EdgeList:
    if wanted.names_ends:
        raise InputError("src and dst choose columns, and this mapping has none")
    _check_neighbours(mapping)
    rows = ([node, *neighbours] for node, neighbours in mapping.items())
    edges = frames.from_lists(rows, dataclasses.replace(wanted, weight=None))
    if wanted.weight is None:
        return edges
    if not all(isinstance(neighbours, Mapping) for neighbours in mapping.values()):
        raise InputError("weight: lists of neighbours have no weights")
    weights = [
        value.get(wanted.weight) if isinstance(value, Mapping) else value
        for neighbours in mapping.values()
        for value in neighbours.values()
    ]
    libraries.attach_weights(edges, weights, wanted.weight)
    return edges

"""The order in which nodes or edges are taken away, from whatever names it."""

from collections.abc import Iterable, Iterator, Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy import ndarray

from gpubridge.errors import InputError, warn_of_input
from gpubridge.graph.core import Graph, name_edge
from gpubridge.graph.evidence import names
from gpubridge.graph.listed import edge_keys, is_score, names_of_ends
from gpubridge.io.named_nodes import as_pandas, is_mask, is_one_node, located, positions_of


class Order(NamedTuple):
    columns: dict[str, ndarray]  # the positions of `vertex`, or of `src` and `dst`
    lasts: ndarray  # by edge: the last step at which it is there


def of_nodes(graph: Graph, positions: ndarray) -> Order:
    lasts = _lasts(graph.n_nodes, positions)
    return Order({"vertex": positions}, np.minimum(lasts[graph.src], lasts[graph.dst]))


def _lasts(size: int, going: ndarray) -> ndarray:
    lasts = np.full(size, len(going), np.int32)
    lasts[going] = np.arange(len(going))
    return lasts


def order_of(graph: Graph, order: Any) -> Order:
    order = as_pandas(order)
    order = list(order) if isinstance(order, Iterator) else order
    if isinstance(order, dict) and not is_mask(graph, order):
        raise InputError("order is a mapping, which says no order; pass its nodes, sorted")
    if isinstance(order, pd.DataFrame):
        return _of_frame(graph, order)
    if not _holds_edges(graph, order):
        return _of_listed_nodes(graph, order)
    for edge in order:
        if isinstance(edge, str) or not isinstance(edge, Sized) or len(edge) != 2:
            raise InputError(f"order: {edge!r} is not an edge, which is a pair of nodes")
    starts, ends = zip(*order, strict=True)
    return _of_edges(graph, starts, ends)


def _holds_edges(graph: Graph, order: Any) -> bool:
    is_collection = isinstance(order, Iterable) and not is_one_node(graph, order)
    first = next(iter(order), None) if is_collection else None
    return isinstance(first, tuple | list | ndarray) and not is_one_node(graph, first)


def _of_listed_nodes(graph: Graph, nodes: Any) -> Order:
    positions = positions_of(graph, "order", nodes)
    if (again := np.flatnonzero(pd.Index(positions).duplicated())).size:
        node = graph.nodes[positions[again[:1]]].tolist()[0]
        raise InputError(f"order: {node!r} is listed twice")
    return of_nodes(graph, positions)


def _of_frame(graph: Graph, frame: pd.DataFrame) -> Order:
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    table = frame.reset_index(levels) if levels else frame
    ends = None if "vertex" in table else _ends_in(graph, list(table.columns))
    if ends is None:
        order = _of_listed_nodes(graph, frame)
        is_as_computed = (np.diff(order.columns["vertex"]) > 0).all()
    else:
        is_per_row = bool(frame.attrs.get("per_row"))
        order = _of_edges(graph, table[ends[0]], table[ends[1]], skips=is_per_row)
        keys = edge_keys(graph, *order.columns.values())
        is_as_computed = (
            frame.index.is_monotonic_increasing if is_per_row else (np.diff(keys) > 0).all()
        )
    if is_as_computed:
        _warn_if_unsorted(table.drop(columns=list(ends or ["vertex"]), errors="ignore"))
    return order


def _warn_if_unsorted(values: pd.DataFrame) -> None:
    scores = [name for name in values if is_score(name)]
    varied = [
        column for _, column in values.select_dtypes("number").items() if column.nunique() > 1
    ]
    is_sorted = any(each.is_monotonic_decreasing or each.is_monotonic_increasing for each in varied)
    if not is_sorted and any(column.name in scores for column in varied):
        best = "bridgeness" if "bridgeness" in scores else scores[0]
        warn_of_input(
            "order is a frame that is not sorted by its scores, so its rows go as they stand; "
            f"pass frame.sort_values({best!r}, ascending=False), or just its nodes"
        )


def _ends_in(graph: Graph, columns: list[object]) -> tuple[object, ...] | None:
    """Those of a result for edges, or of the graph's own table."""
    for ends in (names_of_ends(graph), ("src", "dst")):
        if ends and set(ends) <= set(columns):
            return ends
    found = names.usual_ends(columns) or next(iter(names.partners(columns)), None)
    return found and tuple(columns[at] for at in found)


def _of_edges(
    graph: Graph, starts: Iterable[Any], ends: Iterable[Any], skips: bool = False
) -> Order:
    """`skips`: the rows are a table's own, and may be loops, parallel or left out."""
    src, dst = (located(graph, "order", nodes) for nodes in (starts, ends))
    known, wanted = (
        np.append(edge_keys(graph, graph.src, graph.dst), -1),
        edge_keys(graph, src, dst),
    )
    edges: ndarray = np.asarray(known[:-1].searchsorted(wanted))
    faults = {
        "is a self-loop, which no path takes": src == dst,
        "is not in the graph": known[edges] != wanted,
        "is listed twice": pd.Index(wanted).duplicated(),
    }
    for fault, is_bad in faults.items():
        if is_bad.any() and not skips:
            at = int(is_bad.argmax())
            edge = name_edge(graph.nodes, src[at], dst[at], graph.directed)
            raise InputError(f"order: edge {edge} {fault}")
    kept = ~np.any(list(faults.values()), axis=0)
    return Order({"src": src[kept], "dst": dst[kept]}, _lasts(graph.n_edges, edges[kept]))

"""Which pairs count, and how much: `sources`, `targets` and `node_weight` as engines take them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import is_instance, on_device, to_host
from gpubridge.engines import Ends
from gpubridge.errors import InputError, not_a_node
from gpubridge.graph import labels
from gpubridge.graph.columns import attribute_called
from gpubridge.graph.core import Graph, attributes_listed, host_labels

_WIDEST_RANGE = 1e70  # of the weights, whose fourth powers standard errors need


@dataclass(frozen=True)
class Counted:
    """Weights are divided by a power of two, which is exact, so that they lie near 1."""

    ends: Ends | None = None
    unit: float = 1.0  # of a pair's weight
    is_target: np.ndarray | None = None
    weights: np.ndarray | None = None  # as given
    is_source: np.ndarray | None = None


def counted(
    graph: Graph, sources: Iterable[Any] | None, targets: Iterable[Any] | None, node_weight: Any
) -> Counted:
    if sources is None and targets is None and node_weight is None:
        return Counted()
    scaled, unit, weights = np.ones(graph.n_nodes), 1.0, None
    if node_weight is not None:
        weights = _weights_of(graph, node_weight)
        typical = _typical(host_labels(graph), weights)
        scaled, unit = weights / typical, typical * typical
    is_source, is_target = _marked(graph, "sources", sources), _marked(graph, "targets", targets)
    ends = (scaled if marks is None else scaled * marks for marks in (is_source, is_target))
    return Counted(Ends(*ends), unit, is_target, weights, is_source)


def _marked(graph: Graph, keyword: str, nodes: Iterable[Any] | None) -> np.ndarray | None:
    if nodes is None:
        return None
    is_listed = np.zeros(graph.n_nodes, bool)
    is_listed[positions_of(graph, keyword, nodes)] = True
    return is_listed


def names_vertices(frame: Any) -> bool:
    return "vertex" in frame.columns or "vertex" in getattr(
        getattr(frame, "index", None), "names", ()
    )


def _column_of(keyword: str, frame: Any) -> Any:
    """A frame, such as the top of a ranking, stands for its `vertex`, or for its only column."""
    if names_vertices(frame):
        return (
            frame["vertex"] if "vertex" in frame.columns else frame.index.get_level_values("vertex")
        )
    if len(frame.columns) != 1:
        raise InputError(
            f"{keyword} is a frame without the column vertex; pass its column of nodes"
        )
    return frame[frame.columns[0]]


def is_tuple_node(graph: Graph, item: Any) -> bool:
    """Whether a tuple or a frozen set is a node, and so no collection of nodes."""
    is_label = isinstance(item, tuple | frozenset) and pd.api.types.is_hashable(item)
    return is_label and isinstance(graph.nodes, pd.Index) and item in graph.nodes


def listed_nodes(graph: Graph, nodes: Any) -> Any:
    """Where one node may stand for a list of one."""
    is_one = isinstance(nodes, str | Real) or is_tuple_node(graph, nodes)
    return [nodes] if is_one else nodes


def positions_of(graph: Graph, keyword: str, nodes: Iterable[Any]) -> np.ndarray:
    """In the order given, with any repeats."""
    nodes = _column_of(keyword, nodes) if hasattr(nodes, "columns") else nodes
    if isinstance(nodes, str | Real) or not (
        isinstance(nodes, Iterable)
        or on_device(nodes)
        or is_instance(nodes, "cudf", "Series", "Index")
    ):
        raise InputError(f"{keyword} must be a collection of nodes, such as [{nodes!r}]")
    wanted = list(nodes) if isinstance(nodes, Iterator) else nodes
    positions = to_host(labels.located(graph.nodes, wanted)).astype(np.int64, copy=False)
    if (positions < 0).any():
        unknown = labels.as_index(wanted)[positions < 0].tolist()[0]
        raise InputError(f"{keyword}: {not_a_node(unknown)}")
    return positions


def _by_node(graph: Graph, node_weight: Any) -> pd.Series:
    """In the graph's order, and NaN where none is given."""
    if isinstance(node_weight, str):
        if (name := attribute_called(graph, node_weight)) is None:
            known = attributes_listed(graph)
            raise InputError(
                f"node_weight: the nodes have no attribute {node_weight!r} (theirs are: {known}); "
                "a node table adds some (--node-table, or nodes= in Python)"
            )
        return graph.node_attributes[name]
    if is_instance(node_weight, "cudf", "Series"):
        node_weight = node_weight.to_pandas()
    elif type(node_weight).__module__ == "networkx.classes.reportviews":  # such as G.degree
        node_weight = dict(node_weight)
    if isinstance(node_weight, pd.Series):
        nodes, values = node_weight.index, node_weight
    elif isinstance(node_weight, Mapping):
        nodes, values = node_weight.keys(), pd.Series(list(node_weight.values()), dtype=object)
    else:
        raise InputError(
            "node_weight must be a node attribute's name, or a mapping or Series from node to number, "
            f"not {type(node_weight).__name__}"
        )
    positions = pd.Index(positions_of(graph, "node_weight", nodes))
    if positions.has_duplicates:
        repeated = _label(host_labels(graph), positions[positions.duplicated()][0])
        raise InputError(f"node_weight: {repeated!r} is listed twice")
    return values.set_axis(positions).reindex(pd.RangeIndex(graph.n_nodes))


def _label(nodes: pd.Index, position: Any) -> Any:
    return nodes[[position]].tolist()[0]


def _as_number(value: Any) -> float:
    """Files such as GML may hold a number as text."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _weights_of(graph: Graph, node_weight: Any) -> np.ndarray:
    given = _by_node(graph, node_weight)
    numbers = given if given.dtype.kind in "biuf" else given.astype(object).map(_as_number)
    weights = numbers.to_numpy(np.float64, na_value=np.nan)
    is_bad = ~(np.isfinite(weights) & (weights >= 0))
    if not is_bad.any():
        return np.asarray(weights + 0.0)  # which leaves no -0
    at = int(is_bad.argmax())
    node, value = _label(host_labels(graph), at), given.iloc[[at]].tolist()[0]
    if given.isna().iloc[at]:
        raise InputError(f"node_weight: {node!r} has none; give 0 to a node that should not count")
    raise InputError(f"node_weight: {node!r} has {value!r}, which is not a number from 0 up")


def _typical(nodes: pd.Index, weights: np.ndarray) -> float:
    """The power of two at or below the mean of those that are not 0."""
    counting = np.flatnonzero(weights)
    if not len(counting):
        return 1.0
    lightest, heaviest = counting[weights[counting].argmin()], weights.argmax()
    least, most = float(weights[lightest]), float(weights[heaviest])
    for at, is_past in (
        (heaviest, most > 1e140),
        (lightest, least < max(1e-140, most / _WIDEST_RANGE)),
    ):
        if is_past:
            raise InputError(
                f"node_weight: {_label(nodes, at)!r} has {weights[at]:g}, which would take scores out of a "
                f"float's range; keep weights between 1e-140 and 1e140, and within a factor of {_WIDEST_RANGE:g}"
            )
    return 2.0 ** (math.frexp(weights[counting].mean())[1] - 1)

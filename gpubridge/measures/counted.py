"""Which pairs count, and how much: `sources`, `targets` and `node_weight` as engines take them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.engines import Ends
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph, host_labels
from gpubridge.io.named_nodes import by_node, positions_of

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


def _label(nodes: pd.Index, position: Any) -> Any:
    return nodes[[position]].tolist()[0]


def _as_number(value: Any) -> float:
    """Files such as GML may hold a number as text."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _weights_of(graph: Graph, node_weight: Any) -> np.ndarray:
    given = by_node(graph, "node_weight", node_weight)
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

"""The back end behind `nx.betweenness_centrality(G, backend="gpubridge")` and its like."""

import inspect
import math
from collections.abc import Sized
from numbers import Real
from typing import Any

from gpubridge.networkx_backend.centrality import (
    betweenness_centrality,
    betweenness_centrality_subset,
    edge_betweenness_centrality,
    edge_betweenness_centrality_subset,
)
from gpubridge.networkx_backend.communities import (
    leiden_communities,
    louvain_communities,
    louvain_partitions,
)
from gpubridge.networkx_backend.groups import group_betweenness_centrality
from gpubridge.networkx_backend.wrapped import Wrapped

__all__ = [
    "betweenness_centrality",
    "betweenness_centrality_subset",
    "edge_betweenness_centrality",
    "edge_betweenness_centrality_subset",
    "group_betweenness_centrality",
    "leiden_communities",
    "louvain_communities",
    "louvain_partitions",
]

# NetworkX is done with less than these before Numba is loaded.
_WORTH_SEARCHING = 10**6  # sources times edges
_WORTH_CLUSTERING = 5000  # edges


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Wrapped:
    return Wrapped(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, Wrapped) else result


def _arguments(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    bound = inspect.signature(globals()[name]).bind(*args, **kwargs)
    bound.apply_defaults()
    return {keyword: convert_to_nx(value) for keyword, value in bound.arguments.items()}


def _is_from_zero_up(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    given = _arguments(name, args, kwargs)
    graph, weight = given["G"], given["weight"]
    if given.get("k") == 0:
        return "k must be at least 1"
    if callable(weight):
        return "weights must be an attribute, not a function"
    rows = () if weight is None else graph.edges(data=True)
    if "resolution" not in given:
        weights = (data.get(weight, 1) for u, v, data in rows if u != v)
        are_lengths = all(_is_from_zero_up(length) and float(length) for length in weights)
        return are_lengths or "weights must be finite and above zero"
    if graph.is_directed():
        return "the graph is directed; gpubridge.louvain and gpubridge.leiden take those"
    numbers = [given["resolution"], *(data.get(weight, 1) for _, _, data in rows)]
    return all(map(_is_from_zero_up, numbers)) or "weights and resolution must be numbers from 0 up"


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    given = _arguments(name, args, kwargs)
    graph, sources = given["G"], given.get("sources")
    if name == "leiden_communities":  # NetworkX has none of its own
        return True
    if name.startswith("louvain"):
        return graph.number_of_edges() >= _WORTH_CLUSTERING or "the graph is small"
    n_searches = len(sources if isinstance(sources, Sized) else graph)
    return n_searches * graph.number_of_edges() >= _WORTH_SEARCHING or "the graph is small"

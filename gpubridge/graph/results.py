"""The one builder of result frames: cudf's for a graph that came from the GPU, else pandas's."""

import sys
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any, NamedTuple, Protocol

import pandas as pd

from gpubridge.arrays import Array, namespace, to_host
from gpubridge.version import __version__

Attrs = Mapping[str, Any]


class Labelled(Protocol):
    """What a result needs of its `Graph`, which builds a frame of its own edges here."""

    @property
    def nodes(self) -> pd.Index: ...
    @property
    def src(self) -> Array: ...
    @property
    def dst(self) -> Array: ...
    @property
    def node_attributes(self) -> pd.DataFrame: ...
    @property
    def _carried(self) -> tuple[str, ...]: ...
    @property
    def _proxied(self) -> bool: ...


class Labels(NamedTuple):
    """A column of nodes."""

    positions: Array


class Named(NamedTuple):
    """A column of few different values."""

    names: pd.Series
    codes: Array


def result_frame(
    graph: Labelled,
    columns: Mapping[str, Labels | Named | pd.Series | Array],
    attrs: Attrs | None = None,
    copy: bool = True,
) -> pd.DataFrame:
    """A column `vertex` of `Labels` brings the node table's columns along.

    Without `copy`, the frame takes the arrays for its own.
    """
    return finished(graph, plain_frame(graph, columns, copy), attrs)


def node_frame(
    graph: Labelled, values: Mapping[str, Array], attrs: Attrs | None = None, copy: bool = True
) -> pd.DataFrame:
    vertices = Labels(namespace(graph.src).arange(len(graph.nodes)))
    return result_frame(graph, {"vertex": vertices, **values}, attrs, copy)


def edge_frame(
    graph: Labelled, values: Mapping[str, Array], attrs: Attrs | None = None
) -> pd.DataFrame:
    ends = {"src": Labels(graph.src), "dst": Labels(graph.dst)}
    return result_frame(graph, {**ends, **values}, attrs)


def plain_frame(graph: Labelled, columns: Mapping[str, Any], copy: bool = True) -> pd.DataFrame:
    """Not yet `finished`, so that more can be done to it on the device."""
    vertices = columns.get("vertex")
    about = _about(graph, vertices.positions, columns) if isinstance(vertices, Labels) else {}
    if isinstance(graph.nodes, pd.Index):
        on_host = {name: _for_pandas(graph, column) for name, column in columns.items()}
        return pd.DataFrame(on_host | about, copy=copy or bool(about))
    on_device = {name: _for_cudf(graph, column) for name, column in {**columns, **about}.items()}
    return sys.modules["cudf"].DataFrame(on_device)


def finished(graph: Labelled, frame: Any, attrs: Attrs | None) -> pd.DataFrame:
    """Of the kind that the input was. A result of a computation has `attrs`, with the version."""
    if graph._proxied and not isinstance(frame, pd.DataFrame):
        frame = sys.modules["cudf.pandas"].as_proxy_object(frame)
    if attrs is not None:
        frame.attrs = {**attrs, "version": __version__}
    return frame


def seed_attrs(seed: object, is_used: bool = True) -> dict[str, Any]:
    """What repeats a run. A caller's own generator has no number to give."""
    return {"seed": int(seed) if isinstance(seed, Integral) else None} if is_used else {}


def free_name(name: str, taken: Collection[object], prefix: str) -> str:
    """For a user's column beside those of a result."""
    while name in taken:
        name = prefix + name
    return name


def _for_pandas(graph: Labelled, column: Any) -> Any:
    if isinstance(column, Labels):
        return pd.Series(graph.nodes.take(to_host(column.positions)), dtype=graph.nodes.dtype)
    if isinstance(column, Named):
        return column.names.take(to_host(column.codes)).reset_index(drop=True)
    return column if isinstance(column, pd.Series) else to_host(column)


def _for_cudf(graph: Labelled, column: Any) -> Any:
    cudf, cupy = sys.modules["cudf"], sys.modules["cupy"]
    if isinstance(column, Labels):
        return cudf.Series(graph.nodes.take(cupy.asarray(column.positions)))
    if isinstance(column, pd.Series):
        is_mixed = column.dtype == object  # which cudf has no type for
        return cudf.Series(column.astype("string") if is_mixed else column)
    if isinstance(column, Named):
        column = cudf.Index(_for_cudf(graph, column.names)).take(cupy.asarray(column.codes))
    else:
        column = cupy.ascontiguousarray(cupy.asarray(column))
    return cudf.Series(column, nan_as_null=False)


def _about(graph: Labelled, nodes: Array, taken: Collection[str]) -> dict[str, pd.Series]:
    if not graph._carried:
        return {}
    rows = graph.node_attributes[list(graph._carried)].take(to_host(nodes)).reset_index(drop=True)
    in_use = {*taken, *graph._carried}
    return {
        free_name(name, in_use, "node_") if name in taken else name: rows[name]
        for name in graph._carried
    }

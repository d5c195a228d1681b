"""Edges that live on the GPU. They stay there, and the caller's data is only ever read."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import Array, import_rapids, is_instance, on_device
from gpubridge.errors import InputError
from gpubridge.graph import columns
from gpubridge.graph.edge_list import EdgeList, Wanted, check_size
from gpubridge.graph.frames import check_array_shape

MAX_EDGES = 2**30 - 1  # both ends must fit in one cudf column
_WEIGHT_COLUMNS = ("weight", "weights", None)  # what a cugraph.Graph without its input calls it


def unwrap(graph: Any) -> Any:
    """The cudf frame behind a cudf.pandas proxy, if it has or can have one."""
    accelerator = sys.modules.get("cudf.pandas")
    is_frame = isinstance(graph, pd.DataFrame)
    if not (is_frame and accelerator and accelerator.is_proxy_object(graph)):
        return graph
    try:
        return graph.as_gpu_object()
    except Exception:  # there is no GPU, or a column has a type that cudf lacks
        return graph


def is_on_gpu(graph: Any) -> bool:
    return (
        on_device(graph)
        or is_instance(graph, "cudf", "DataFrame")
        or is_instance(graph, "cugraph", "Graph")
    )


def from_gpu(graph: Any, wanted: Wanted) -> EdgeList:
    if on_device(graph):
        return _from_array(graph, wanted)
    if is_instance(graph, "cudf", "DataFrame"):
        return _from_frame(graph, wanted)
    return _from_cugraph(graph, wanted)


def _place(row: int) -> str:
    return f"row {row}"


def _decoded(column: Any) -> Any:
    if hasattr(column.dtype, "categories"):
        return column.astype(column.dtype.categories.dtype)
    return column


def _from_frame(frame: Any, wanted: Wanted, more_nodes: Any = None) -> EdgeList:
    import cudf

    names, m = list(frame.columns), len(frame)
    if m > MAX_EDGES:
        raise InputError(f"{m:,} edges is past the limit of {MAX_EDGES:,} for a cudf frame")
    src, dst, weight = (
        None if at is None else names[at] for at in columns.choose(names, wanted, None)
    )
    ends = [_decoded(frame[name]) for name in (src, dst)]
    for name, end in zip((src, dst), ends, strict=True):
        if end.isna().any():
            raise InputError(f"column {name!r} has nulls, and every edge needs both its ends")
    ends = _of_one_type(ends, (src, dst))
    if more_nodes is not None:
        ends.append(_decoded(more_nodes).astype(ends[0].dtype))
    codes, labels = cudf.concat(ends, ignore_index=True).factorize(sort=True)
    edges = EdgeList(labels, codes[:m], codes[m : 2 * m], place=_place)
    if weight is not None:
        values = _decoded(frame[weight])
        if values.dtype.kind not in "biuf":
            raise InputError(f"weight: column {weight!r} holds {values.dtype}, not numbers")
        edges.weights = values.astype(np.float64).to_cupy(na_value=np.nan)
    return edges


def _of_one_type(ends: list[Any], names: tuple[Any, Any]) -> list[Any]:
    """cudf would join int64 and uint64 as floats, and so merge large ids."""
    kinds = {end.dtype.kind for end in ends}
    if kinds == {"i", "u"} and all(not len(end) or int(end.max()) < 2**63 for end in ends):
        return [end.astype(np.int64) for end in ends]
    if len(kinds) > 1 and not kinds <= set("OU"):
        raise InputError(
            f"columns {names[0]!r} and {names[1]!r} hold {ends[0].dtype} and {ends[1].dtype}; cast them to one type"
        )
    return ends


def _from_array(array: Array, wanted: Wanted) -> EdgeList:
    import cupy

    check_array_shape(array, wanted)
    check_size(0, len(array))
    src, dst, weight = columns.choose(range(array.shape[1]), wanted, None)
    ends = cupy.concatenate([array[:, src], array[:, dst]])
    if ends.dtype.kind == "f" and cupy.isnan(ends).any():
        row = int(cupy.argmax(cupy.isnan(ends))) % len(array)
        raise InputError(f"{_place(row)}: an end of the edge is NaN")
    ids, codes = cupy.unique(ends, return_inverse=True)
    try:
        labels = import_rapids("cudf").Index(ids)
    except ImportError:  # with CuPy alone, results are pandas frames
        labels = pd.Index(ids.get())
    weights = None if weight is None else array[:, weight].astype(np.float64)
    return EdgeList(labels, codes[: len(array)], codes[len(array) :], weights=weights, place=_place)


def _from_cugraph(graph: Any, wanted: Wanted) -> EdgeList:
    if graph.is_multi_gpu():
        raise InputError(
            "a multi-GPU cugraph.Graph is split up; pass its edges as one cudf frame, with client="
        )
    # Its own copy of the edges has float32 or averaged weights, so prefer the frame it was made from.
    if graph.input_df is None:
        # Its columns come in any order, and to_directed() forgets that there are weights.
        frame, src, dst, weight = graph.view_edge_list(), "src", "dst", "weight"
        names = [name for name in frame.columns if name in _WEIGHT_COLUMNS]
        frame = frame.rename(columns=dict.fromkeys(names[:1], weight))
        is_weighted = bool(names)
    else:
        frame, weight, is_weighted = graph.input_df, graph.weight_column, graph.is_weighted()
        src, dst = (_single(names) for names in (graph.source_columns, graph.destination_columns))
    if wanted.weight is not None and not (is_weighted and wanted.weight in ("weight", weight)):
        raise InputError(f"weight: this cugraph.Graph has no weight {wanted.weight!r}")
    edges = _from_frame(
        frame, Wanted(src, dst, None if wanted.weight is None else weight), graph.nodes()
    )
    edges.directed = graph.is_directed()
    return edges.two_way_if_directed(wanted.directed)


def _single(names: Any) -> Any:
    if isinstance(names, list) and len(names) != 1:
        raise InputError("node ids of several columns are not supported; join them into one")
    return names[0] if isinstance(names, list) else names

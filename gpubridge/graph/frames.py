"""Edge tables on the host: data frames, arrays and lists of pairs."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph import columns, labels
from gpubridge.graph.edge_list import EdgeList, Wanted, check_size


def as_weights(values: Any, place: Callable[[int], str]) -> np.ndarray:
    """Floats, with NaN for what is missing."""
    series = values if isinstance(values, pd.Series) else pd.Series(values, dtype=object)
    if series.dtype.kind in "cmM":
        raise InputError(f"weights must be real numbers, not {series.dtype}")
    if series.dtype.kind in "biuf":
        return series.to_numpy(np.float64, na_value=np.nan)
    weights = np.empty(len(series))
    for row, value in enumerate(series.tolist()):
        try:
            weights[row] = (
                np.nan if value is None or value is pd.NA or value == "" else float(value)
            )
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{place(row)}: the weight {value!r} is not a number") from None
    return weights


def from_pandas(frame: pd.DataFrame, wanted: Wanted) -> EdgeList:
    check_size(0, len(frame))
    names = list(frame.columns)

    def sample(at: int) -> set[Any]:
        return set(frame.iloc[: columns.SAMPLE_ROWS, at].dropna().astype(str))

    def place(row: int) -> str:
        return f"row {row}"

    src, dst, weight = columns.choose(names, wanted, sample)
    ends = [frame.iloc[:, at] for at in (src, dst)]
    for end in ends:
        if end.hasnans:
            raise InputError(
                f"{place(int(end.isna().argmax()))}: column {end.name!r} has a missing value"
            )
    numeric = [at for at, kind in enumerate(frame.dtypes) if kind.kind in "iuf"]
    return EdgeList(
        *labels.encode(*map(labels.as_index, ends)),
        weights=None if weight is None else as_weights(frame.iloc[:, weight], place),
        place=place,
        unused_weights=[str(names[at]) for at in numeric if at not in (src, dst)],
    )


def check_array_shape(array: Any, wanted: Wanted) -> None:
    if array.ndim != 2 or array.shape[1] < 2 or (array.shape[1] > 3 and wanted.src is None):
        raise InputError(
            f"an array of edges has shape (m, 2), or (m, 3) with weights, not {array.shape}; "
            "pass an adjacency matrix as scipy.sparse.csr_array(matrix)"
        )


def from_array(array: np.ndarray, wanted: Wanted) -> EdgeList:
    if array.dtype.names:
        return from_pandas(pd.DataFrame(array), wanted)
    array = array.reshape(0, 2) if array.shape == (0,) else array
    check_array_shape(array, wanted)
    return from_pandas(pd.DataFrame(array), _first_two(wanted))


def from_pairs(pairs: Iterable[Any], wanted: Wanted) -> EdgeList:
    """Rows of (src, dst), (src, dst, weight) or (src, dst, {attributes})."""
    rows = []
    for at, pair in enumerate(pairs):
        row = (
            list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str | Mapping) else []
        )
        if len(row) < 2:
            raise InputError(f"row {at}: an edge is a pair of labels, not {pair!r}")
        if isinstance(row[-1], Mapping):
            row[-1] = row[-1].get(wanted.weight)
        rows.append(row)
    width = max(map(len, rows), default=3)
    table = {
        at: pd.Series(
            np.fromiter((row[at] if at < len(row) else None for row in rows), object), dtype=object
        )
        for at in range(width)
    }
    if isinstance(wanted.weight, str):
        wanted = Wanted(wanted.src, wanted.dst, "weight")
    return from_pandas(pd.DataFrame(table), _first_two(wanted))


def _first_two(wanted: Wanted) -> Wanted:
    return Wanted(0, 1, wanted.weight) if wanted.src is wanted.dst is None else wanted

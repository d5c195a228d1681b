"""Turn users' labels into positions, and find them again."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import is_instance, on_device
from gpubridge.errors import InputError


def as_index(values: Iterable[Any]) -> pd.Index:
    """An index that changes no label: tuples stay tuples, and mixed numbers keep their types."""
    if is_instance(values, "cudf", "Series", "Index"):
        values = values.to_pandas()  # type: ignore[attr-defined]
    elif on_device(values):
        values = values.get()  # type: ignore[attr-defined]
    if isinstance(values, pd.Index | pd.Series | np.ndarray) and values.dtype != object:
        return pd.Index(np.asarray(values) if values.dtype == "category" else values).rename(None)
    objects = np.fromiter(values, dtype=object)
    uniform = pd.api.types.infer_dtype(objects, skipna=False) in ("integer", "string", "floating")
    index = pd.Index(objects, dtype=object, tupleize_cols=False)
    return index.infer_objects() if uniform else index


def joined(first: pd.Index, second: pd.Index) -> pd.Index:
    if not len(first) or not len(second):
        return first if len(first) else second
    if first.dtype == second.dtype != object:
        return first.append(second)
    return as_index([*first, *second])  # pandas would turn int64 beside uint64 into floats


def sort_order(labels: pd.Index) -> np.ndarray:
    try:
        return labels.argsort()
    except TypeError:
        keys = [(type(label).__name__, repr(label)) for label in labels]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def in_sorted_order(codes: np.ndarray, labels: pd.Index) -> tuple[np.ndarray, pd.Index]:
    """Renumber so that positions, and so a seed's sample, do not depend on the order of rows."""
    order = sort_order(labels)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return rank[codes], labels.take(order)


def encode(src: pd.Index, dst: pd.Index) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    try:
        codes, labels = joined(src, dst).factorize()
    except TypeError as error:
        raise InputError(f"node labels must be hashable: {error}") from None
    codes, labels = in_sorted_order(codes, as_index(labels))
    return labels, codes[: len(src)], codes[len(src) :]


def find(labels: pd.Index, wanted: pd.Index) -> np.ndarray:
    """Each wanted label's position, or -1. Labels read from text also match by their spelling."""
    if wanted.dtype.kind == "f" or labels.dtype.kind == "f" or labels.dtype != wanted.dtype:
        positions = labels.astype(object).get_indexer(wanted.astype(object))
    else:
        positions = labels.get_indexer(wanted)
    missing = positions < 0
    if missing.any() and labels.dtype != wanted.dtype:
        spelled = pd.Index([str(label) for label in labels])
        if spelled.is_unique:
            positions[missing] = spelled.get_indexer(pd.Index([str(x) for x in wanted[missing]]))
    return positions

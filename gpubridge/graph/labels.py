"""Turn users' labels into positions, and find them again."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.arrays import Array, is_instance, on_device, run_starts, to_host
from gpubridge.errors import InputError, refusing_surrogates

_SPELLABLE = {"integer", "floating", "string", "mixed-integer"}  # as pandas infers types


@refusing_surrogates()
def as_index(values: Iterable[Any]) -> pd.Index:
    """An index that changes no label: tuples stay tuples, and mixed numbers keep their types."""
    if is_instance(values, "cudf", "Series", "Index"):
        values = values.to_pandas()  # type: ignore[attr-defined]
    elif on_device(values):
        values = values.get()  # type: ignore[attr-defined]
    if isinstance(values, pd.Index | pd.Series | np.ndarray) and values.dtype != object:
        if values.dtype == np.float16:  # which pandas can't index by
            values = values.astype(np.float32)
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


def encode(values: pd.Index) -> tuple[np.ndarray, pd.Index]:
    """Each value's position among the sorted, distinct values, and those."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "i" and len(values):
        numbers = values.to_numpy()
        least, most = int(numbers.min()), int(numbers.max())
        if most - least < 2 * len(numbers):
            return _encode_dense(numbers, least, most)
        if (most - least).bit_length() + len(numbers).bit_length() < 64:
            return _encode_by_sorting(numbers, least)
    try:
        codes, labels = values.factorize()
    except TypeError as error:
        raise InputError(f"node labels must be hashable: {error}") from None
    return in_sorted_order(codes, as_index(labels))


def _encode_dense(numbers: np.ndarray, least: int, most: int) -> tuple[np.ndarray, pd.Index]:
    """A table with a place for every number is several times faster than hashing."""
    places = numbers.astype(np.int64, copy=False)
    places = places - least if least else places
    is_used = np.zeros(most - least + 1, bool)
    is_used[places] = True
    codes = np.cumsum(is_used, dtype=np.int32) - 1
    return codes[places], pd.Index((np.flatnonzero(is_used) + least).astype(numbers.dtype))


def _encode_by_sorting(numbers: np.ndarray, least: int) -> tuple[np.ndarray, pd.Index]:
    """Each number carries its row in its low bits, so one plain sort does it."""
    bits = len(numbers).bit_length()
    keys = numbers.astype(np.int64)
    keys -= least
    keys <<= bits
    keys |= np.arange(len(numbers), dtype=np.uint32)
    keys.sort()
    rows = keys & (2**bits - 1)
    keys >>= bits
    is_new = run_starts(keys)
    codes = np.empty(len(numbers), np.int32)
    codes[rows] = np.cumsum(is_new, dtype=np.int32) - 1
    return codes, pd.Index((keys[is_new] + least).astype(numbers.dtype))


def or_missing(labels: pd.Index, positions: np.ndarray) -> pd.Series:
    """The labels at these positions, with a gap for each that is out of range."""
    known = pd.Series(labels, dtype=labels.dtype)
    if ((positions < 0) | (positions >= len(labels))).any() and known.dtype.kind in "iub":
        known = known.convert_dtypes()  # or the gaps would turn whole numbers into floats
    return known.reindex(positions).reset_index(drop=True)


def spelled(label: object) -> str:
    """As a file would have it, with 2 for 2.0."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(label)


def of_one_type(src: pd.Index, dst: pd.Index) -> tuple[pd.Index, pd.Index, str | None]:
    """Make 2, 2.0 and "2" one node where the two columns differ in type. Also a note on that."""
    one, other = (pd.api.types.infer_dtype(column) for column in (src, dst))
    types = {one, other}
    if types == {"integer", "floating"}:
        floats = np.asarray(src if one == "floating" else dst, dtype=np.float64)
        if (np.abs(floats) < 2**63).all() and (floats == np.floor(floats)).all():
            whole = pd.Index(floats.astype(np.int64))
            return (whole, dst, None) if one == "floating" else (src, whole, None)
    if not types & {"string", "mixed-integer"} or not types <= _SPELLABLE or types == {"string"}:
        return src, dst, None
    (src_codes, starts), (dst_codes, ends) = src.factorize(), dst.factorize()
    starts_text, ends_text = (as_index(map(spelled, each.tolist())) for each in (starts, ends))
    are_plain = all(
        isinstance(label, int | float | str) for label in (*starts.tolist(), *ends.tolist())
    )
    n_merged = len({*starts, *ends}) - len({*starts_text, *ends_text})
    if not (are_plain and n_merged and starts_text.is_unique and ends_text.is_unique):
        return src, dst, None
    note = "its ends hold both numbers and text, so all labels were read as text"
    return starts_text.take(src_codes), ends_text.take(dst_codes), note


def look_alikes(labels: pd.Index) -> list[str]:
    """Notes on different labels that a reader would take for one."""
    if labels.dtype.kind != "O" or not len(labels):
        return []
    if pd.api.types.infer_dtype(labels) != "string":
        written = pd.Index([spelled(label) for label in labels], dtype=object)
        return _twins(labels, written, "type")
    try:
        texts = pa.array(labels, pa.large_string())
    except UnicodeError:  # a lone surrogate
        return []
    notes = _twins(labels, pc.utf8_lower(texts), "case", texts)
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        spaced = pc.replace_substring_regex(texts, "[\u00a0\u2007\u202f]", " ")
        notes += _twins(labels, pc.utf8_trim(spaced, " "), "a no-break space", texts)
    return notes


def _twins(labels: pd.Index, folded: Any, difference: str, texts: Any = None) -> list[str]:
    if texts is not None:
        if folded.equals(texts) or pc.count_distinct(folded).as_py() == len(texts):
            return []
        folded = pd.Index(folded.to_pandas())
    repeats = folded[folded.duplicated()]
    if not len(repeats):
        return []
    one, other = (repr(label)[:80] for label in labels[folded == repeats[0]][:2])
    return [f"labels that differ in {difference} are different nodes: {one} and {other}"]


def find(labels: pd.Index, wanted: pd.Index) -> np.ndarray:
    """Each wanted label's position, or -1. Labels read from text also match by their spelling."""
    if wanted.dtype.kind == "f" or labels.dtype.kind == "f" or labels.dtype != wanted.dtype:
        positions = labels.astype(object).get_indexer(wanted.astype(object))
    else:
        positions = labels.get_indexer(wanted)
    missing = positions < 0
    # pandas 2 holds text, too, as objects.
    if missing.any() and (labels.dtype, labels.inferred_type) != (
        wanted.dtype,
        wanted.inferred_type,
    ):
        written = pd.Index([str(label) for label in labels])
        if written.is_unique:
            positions[missing] = written.get_indexer(pd.Index([str(x) for x in wanted[missing]]))
    return positions


def located(labels: Any, wanted: Any) -> Array:
    """As `find`, for any collection. cudf's labels stay on the device if those wanted are of their type."""
    if not is_instance(labels, "cudf", "Index"):
        return find(labels, as_index(wanted))
    if is_instance(wanted, "cudf", "Series", "Index"):
        wanted = decoded(wanted)
    else:
        wanted = as_index(wanted)
        if wanted.inferred_type == "string" or (wanted.dtype.kind in "iu" and not wanted.hasnans):
            wanted = sys.modules["cudf"].Index(wanted)
    if not isinstance(wanted, pd.Index) and _type_of(wanted) == _type_of(labels) != "":
        return labels.get_indexer(wanted)
    return find(labels.to_pandas(), as_index(wanted))


def decoded(column: Any) -> Any:
    """A cudf column's values, if it holds them as categories."""
    if hasattr(column.dtype, "categories"):
        return column.astype(column.dtype.categories.dtype)
    return column


def _type_of(column: Any) -> str:
    """Of a cudf column: signed, unsigned or text. Empty for any other."""
    kind = "" if hasattr(column.dtype, "categories") else getattr(column.dtype, "kind", "")
    return kind if kind in ("i", "u", "O") else ""


def at(labels: Any, positions: Array) -> pd.Index:
    """On the host, to which only these are copied."""
    if isinstance(labels, pd.Index):
        return labels.take(to_host(positions))
    return labels.take(sys.modules["cupy"].asarray(positions)).to_pandas()

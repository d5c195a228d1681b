"""Columns of text into labels and numbers."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError, shown
from gpubridge.graph import labels as labelling
from gpubridge.io.tables.codes import PLAIN_INTEGER, distinct_texts, plain_integers

_WHOLE_FLOAT = r"^(0|-?[1-9][0-9]*)\.0+$"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"


def text_labels(texts: pa.Array) -> pd.Index:
    """Integers if every label is written just as one would be, so that 007 stays 007."""
    if pc.all(pc.match_substring_regex(texts, PLAIN_INTEGER)).as_py():
        try:
            return pd.Index(texts.cast(pa.int64()).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:  # past 64 bits
            pass
    return pd.Index(texts.to_pandas())


class Encoded(NamedTuple):
    codes: list[np.ndarray]  # for each column, positions in `labels`; -1 for an empty cell
    labels: pd.Index
    note: str | None = None


def encode(columns: list[pa.ChunkedArray]) -> Encoded:
    """Columns that name the same nodes."""
    both = pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())
    if not len(both):
        return Encoded([np.zeros(0, np.int32) for _ in columns], pd.Index([], dtype=np.int64))
    if (numbers := plain_integers(both)) is not None:
        codes, labels = labelling.encode(pd.Index(numbers, copy=False))
        return Encoded(np.split(codes, len(columns)), labels)
    codes, spellings = distinct_texts(both)
    texts, note = _one_spelling(pc.utf8_trim_whitespace(spellings)), None
    if len(columns) == 2 and (whole := _without_point_zero(texts, *np.split(codes, 2))) is not None:
        texts, note = (
            whole,
            "one end is written as in 2.0 and the other as in 2, which were read alike",
        )
    texts = pc.if_else(pc.equal(texts, ""), None, texts)
    position = np.arange(len(texts))
    if not texts.equals(spellings):
        merged = texts.dictionary_encode()
        position, texts = merged.indices.fill_null(-1).to_numpy(), merged.dictionary
    rank, labels = labelling.in_sorted_order(np.arange(len(texts)), text_labels(texts))
    position = np.append(rank, np.int32(-1))[position]
    return Encoded(np.split(position[codes], len(columns)), labels, note)


def _without_point_zero(texts: pa.Array, src: np.ndarray, dst: np.ndarray) -> pa.Array | None:
    """Where one column was saved as floats and the other as whole numbers."""
    if (
        not pc.any(pc.ends_with(texts, "0")).as_py()
        or not pc.any(pc.match_substring(texts, ".")).as_py()
    ):
        return None
    is_float = pc.match_substring_regex(texts, _WHOLE_FLOAT).to_numpy(zero_copy_only=False)
    is_whole = pc.match_substring_regex(texts, PLAIN_INTEGER).to_numpy(zero_copy_only=False)
    styles = {(bool(is_float[codes].any()), bool(is_whole[codes].any())) for codes in (src, dst)}
    if styles != {(True, False), (False, True)}:
        return None
    return pc.replace_substring_regex(texts, _WHOLE_FLOAT, r"\1")


def _one_spelling(texts: pa.Array) -> pa.Array:
    """Where a name comes both with composed and with separate accents, make it one name."""
    if pc.all(pc.string_is_ascii(texts)).as_py():
        return texts
    names = (unicodedata.normalize("NFC", text).strip("\u200b\ufeff") for text in texts.to_pylist())
    composed = pa.array(names, texts.type)
    return composed if len(composed.unique()) < len(texts.unique()) else texts


def numbers(
    column: pa.ChunkedArray,
    place: Callable[[int], str],
    decimal: str | None,
    usual_decimal: str | None = None,
) -> np.ndarray:
    """Floats, with NaN for empty cells. `usual_decimal` decides only what the cells leave open."""
    if decimal != ",":
        try:
            return np.asarray(column.cast(pa.float64()).to_numpy())
        except pa.ArrowInvalid:
            pass
    encoded = column.combine_chunks().dictionary_encode()
    codes = encoded.indices.to_numpy()
    cells = [_without_spacing(cell) for cell in encoded.dictionary.to_pylist()]

    def refuse(at: int, fault: str) -> InputError:
        return InputError(
            f"{place(int((codes == at).argmax()))}: {shown(encoded.dictionary[at])} {fault}"
        )

    decimal = decimal or _evident_decimal(cells) or usual_decimal
    if decimal is None:
        at = next(at for at, cell in enumerate(cells) if "," in cell)
        raise refuse(
            at, "may have a decimal comma or a thousands comma; pass --decimal , or --decimal ."
        )
    grouping = "." if decimal == "," else ","
    grouped = re.compile(_GROUPED % re.escape(grouping) + rf"(?:{re.escape(decimal)}\d*)?")
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        digits = cell.replace(grouping, "") if grouped.fullmatch(cell) else cell
        try:
            if grouping in digits or "_" in digits:
                raise ValueError
            values[at] = float(digits.replace(",", ".") or "nan")
        except ValueError:
            raise refuse(at, f"is not a number (with {decimal!r} as the decimal mark)") from None
    return values[codes]


def _without_spacing(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
    return re.sub(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))", "", cell)


def _evident_decimal(cells: list[str]) -> str | None:
    with_comma = [cell for cell in cells if "," in cell]
    if not with_comma:
        return "."
    thousands = re.compile(_GROUPED % "," + r"(\.\d*)?")
    if not all(map(thousands.fullmatch, with_comma)):
        return ","
    return "." if any("." in cell or cell.count(",") > 1 for cell in cells) else None

"""Columns of text into labels and numbers."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError
from gpubridge.graph.labels import in_sorted_order
from gpubridge.io.source import shown

_NUMBER = re.compile(
    r"(?i)[-+\u2212]?((\d[\d.,' \u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)"
)
_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,18})$"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def text_labels(texts: pa.Array) -> pd.Index:
    """Integers if every label is written just as one would be, so that 007 stays 007."""
    if pc.all(pc.match_substring_regex(texts, _PLAIN_INTEGER)).as_py():
        try:
            return pd.Index(texts.cast(pa.int64()).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:  # past 64 bits
            pass
    return pd.Index(texts.to_pandas())


def encode_ends(
    src: pa.ChunkedArray, dst: pa.ChunkedArray, place: Callable[[int], str]
) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    if not len(src):
        return pd.Index([], dtype=np.int64), np.zeros(0, np.int32), np.zeros(0, np.int32)
    both = pa.chunked_array(src.chunks + dst.chunks).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in both.chunks])
    spellings = both.chunk(both.num_chunks - 1).dictionary
    texts = _one_spelling(pc.utf8_trim_whitespace(spellings))
    if not texts.equals(spellings):
        trimmed = texts.dictionary_encode()
        codes, texts = trimmed.indices.to_numpy()[codes], trimmed.dictionary
    if (blank := pc.index(texts, "").as_py()) >= 0:
        row = int((np.flatnonzero(codes == blank) % len(src)).min())
        raise InputError(f"{place(row)}: one end of the edge is empty")
    codes, labels = in_sorted_order(codes, text_labels(texts))
    return labels, codes[: len(src)], codes[len(src) :]


def _one_spelling(texts: pa.Array) -> pa.Array:
    """Where a name comes both with composed and with separate accents, make it one name."""
    if pc.all(pc.string_is_ascii(texts)).as_py():
        return texts
    names = (unicodedata.normalize("NFC", text).strip("\u200b\ufeff") for text in texts.to_pylist())
    composed = pa.array(names, texts.type)
    return composed if len(composed.unique()) < len(texts.unique()) else texts


def look_alikes(labels: pd.Index) -> list[str]:
    """Two labels that differ only in letter case, if there are any."""
    if labels.dtype.kind in "iu":
        return []
    folded = labels.str.lower()
    twins = folded[folded.duplicated()]
    return list(labels[folded == twins[0]][:2]) if len(twins) else []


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

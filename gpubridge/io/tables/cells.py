"""Columns of text into labels."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.graph import labels as labelling
from gpubridge.io.tables.codes import PLAIN_INTEGER, distinct_texts, plain_integers

_WHOLE_FLOAT = r"^(0|-?[1-9][0-9]*)\.0+$"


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

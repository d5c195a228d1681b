"""A graph among named arrays, as NumPy and MATLAB files hold them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph import frames
from gpubridge.graph.adapters import edges_of
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence import names
from gpubridge.io.parsing.choice import named_by_caller
from gpubridge.io.source import Source

_OF_A_GRAPH = re.compile(
    r"(?i)(.*\.)?(a|w|g|cij|net|network|graph|adj.*|edges?|edge_?(index|list))"
)


def _is_table(array: Any) -> bool:
    is_records = array.ndim == 1 and len(array.dtype.names or ()) > 1
    return is_records or (array.ndim == 2 and min(array.shape) > 1)


def read_among(arrays: dict[str, Any], source: Source) -> EdgeList:
    """The caller's choice, or else the one square matrix, the one table, or the one named as a graph."""
    every = list(arrays)
    chosen = named_by_caller(every, source)
    if chosen is not None:
        return edges_of(arrays[every[chosen]], source.wanted)
    if (ends := _as_columns(arrays, source)) is not None:
        return ends
    tables = [name for name in every if _is_table(arrays[name])]
    squares = [name for name in tables if arrays[name].shape[0] == arrays[name].shape[-1] > 3]
    named = [name for name in tables if _OF_A_GRAPH.fullmatch(name)]
    for found in (every, named, squares, tables):
        if len(found) == 1:
            if len(every) > 1:
                source.notes.append(f"read its array {found[0]!r} (--sheet chooses another)")
            return edges_of(arrays[found[0]], source.wanted)
    listing = ", ".join(f"{name} {arrays[name].shape}" for name in every[:20]) or "none"
    raise InputError(f"can't tell which array is the graph; choose one with --sheet: {listing}")


def _as_columns(arrays: dict[str, Any], source: Source) -> EdgeList | None:
    """Such as src, dst and weight, saved side by side."""
    vectors = {
        name: array.ravel()
        for name, array in arrays.items()
        if isinstance(array, np.ndarray) and array.ndim and array.size == max(array.shape)
    }
    keys = list(vectors)
    pairs = [names.usual_ends(keys), *names.partners(keys)]
    if keys[:2] in (["arr_0", "arr_1"], ["row", "col"]) or source.wanted.names_ends and keys[1:]:
        pairs.append((0, 1))
    ends = next(filter(None, pairs), None)
    if ends is None or len(vectors[keys[ends[0]]]) != len(vectors[keys[ends[1]]]):
        return None
    length = len(vectors[keys[ends[0]]])
    frame = pd.DataFrame(
        {name: vector for name, vector in vectors.items() if len(vector) == length}
    )
    return frames.from_pandas(frame, source.wanted)

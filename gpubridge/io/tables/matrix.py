"""A grid of text as a matrix, if that is what it is."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError
from gpubridge.graph import evidence, matrices
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence.matrices import CutOffError, Matrix, find_matrix
from gpubridge.graph.evidence.sample import FLAGS, NO_ENTRY, is_number, is_whole
from gpubridge.io.source import Source
from gpubridge.io.tables.cells import text_labels
from gpubridge.io.tables.grid import Grid
from gpubridge.io.tables.notation import numbers

_SINGLE_DIGITS = 9  # that single precision is written with, at most


def from_grid(grid: Grid, source: Source) -> EdgeList | None:
    told = source.hints.format == "matrix"
    if not told and evidence.asks_for_columns(grid.sample(grid.row(0)), source.wanted):
        return None
    try:
        header, layout = _layout(grid, source, told)
    except CutOffError as error:
        raise InputError(f"{grid.place(len(grid) - 1)}: {error}") from None
    if layout is not None:
        return _edges(grid.below_first() if header else grid, header, layout, source)
    if told:
        raise InputError(f"{grid.place(0)}: a matrix holds only numbers, beside its names")
    return None


def _layout(grid: Grid, source: Source, told: bool) -> tuple[list[str] | None, Matrix | None]:
    """The names of the columns, if the first row has them, and what kind of matrix lies below."""
    first, bipartite, said = grid.row(0), source.wanted.bipartite, source.hints.header

    def headed() -> Matrix | None:
        return find_matrix(grid.below_first().sample(first), bipartite, told)

    has_text = not all(_is_entry(cell) for cell in first[1:])
    is_distinct = len(set(first[1:])) == len(first) - 1 and all(first[1:])
    if said or (said is None and has_text):
        return first, headed()
    if said is None and is_distinct and _names_by_numbers(grid) and (layout := headed()):
        return first, layout
    return None, find_matrix(grid.sample(), bipartite, told)


def _is_entry(cell: str) -> bool:
    return is_number(cell) or cell.lower() in NO_ENTRY or cell.lower() in FLAGS


def _names_by_numbers(grid: Grid) -> bool:
    """Whether a first row of different numbers names the columns."""
    first, width = grid.row(0), len(grid.columns)
    corner, *rows = grid.top(0, width + 1)
    if not is_number(corner):
        are_ids = width > 3 and all(map(is_whole, first[1:]))
        rises = are_ids and first[1:] == sorted(first[1:], key=int)
        return not corner or set(rows) == set(first[1:]) or rises
    if width < 3:
        return False
    if sorted(rows) == sorted(first[1:]):  # numbered rows and columns, unless they are distances
        size = min(width, 50)
        inner = [cell for at in range(1, size) for cell in grid.top(at, size)[1:]]
        is_hollow = corner == "0" and all(grid.top(at, size)[at] == "0" for at in range(size))
        return width > 3 and (not is_hollow or set(inner) <= {"0", "1"})
    is_counted = first == [str(at) for at in range(width)]
    return len(grid) == width + 1 and len(set(first)) == width and (is_counted or width > 4)


def _edges(body: Grid, header: list[str] | None, layout: Matrix, source: Source) -> EdgeList:
    columns = [at for at in range(len(body.columns)) if at != layout.label_column]
    rows: pd.Index = pd.RangeIndex(len(body))
    if layout.label_column is not None:
        rows = text_labels(
            pc.utf8_trim_whitespace(body.columns[layout.label_column]).combine_chunks()
        )
    column_labels: pd.Index = pd.RangeIndex(len(columns))
    if header:
        column_labels = text_labels(pa.array([header[at] for at in columns], pa.string()))
    row_axis = header[layout.label_column] if header and layout.label_column is not None else None
    entries = _entries(body, columns, source)
    edges = matrices.from_table(
        layout, rows, column_labels, entries, source.wanted, (row_axis, None)
    )
    edges.place = lambda entry: body.place(int(edges.src[entry]))
    return edges


def _entries(body: Grid, columns: list[int], source: Source) -> matrices.Entries:
    chunks = [chunk for at in columns for chunk in body.columns[at].chunks]
    encoded = pa.chunked_array(chunks).combine_chunks().dictionary_encode()
    words = [cell.strip().lower() for cell in encoded.dictionary.to_pylist()]
    spellings = ["0" if word in NO_ENTRY else FLAGS.get(word, word) for word in words]
    codes, n_rows = encoded.indices.to_numpy(), len(body)
    values = numbers(
        pa.chunked_array([spellings], pa.string()),
        lambda at: body.place(int((codes == at).argmax()) % n_rows),
        body.notation,
    )
    filled = np.flatnonzero((values != 0)[codes])
    rounding = matrices.rounding_of(values.dtype, values)
    digits = max(len(re.sub(r"e.*|\D", "", word).lstrip("0")) for word in spellings[:1000])
    if digits <= _SINGLE_DIGITS and (values != np.floor(values)).any():
        rounding = matrices.SINGLE_ROUNDING
    return matrices.Entries(filled % n_rows, filled // n_rows, values[codes[filled]], rounding)

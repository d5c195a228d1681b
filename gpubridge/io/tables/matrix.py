"""A grid of text as an adjacency matrix, if that is what it is."""

import numpy as np
import pandas as pd
import pyarrow as pa

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.libraries import from_entries
from gpubridge.io.source import Source
from gpubridge.io.tables.cells import is_number, numbers, text_labels
from gpubridge.io.tables.grid import Grid, names_columns

_WIDER_THAN_EDGE_LISTS = 5
_NO_ENTRY = ("", "-", "NA")


def from_grid(grid: Grid, source: Source) -> EdgeList | None:
    told = source.hints.format == "matrix"
    given_columns = source.wanted.src is not None or source.wanted.dst is not None
    if not told and (source.hints.format == "edges" or given_columns):
        return None
    first, width = grid.row(0), len(grid.columns)
    if not told and (
        names_columns(first, source) and first[0] or width < 3 or len(grid) > width + 1
    ):
        return None
    row_names = grid.top(0, len(grid))[1:]
    if _is_numeric(grid, 1, 1) and row_names and len(set(first[1:])) == width - 1:
        corner_is_data = is_number(first[0])
        if sorted(row_names) == sorted(first[1:]) and not (
            corner_is_data and width < 4 or _is_bare(grid)
        ):
            order = [1 + first[1:].index(name) for name in row_names]
            return _edges(grid.below_first(), order, row_names, source)
        if row_names == first[1 : len(grid)] and not corner_is_data:
            raise InputError(
                f"{grid.place(len(grid) - 1)}: the matrix ends after {len(row_names)} of {width - 1} rows"
            )
        if (
            not first[0]
            and not set(row_names) & set(first)
            and (told or _has_no_ends(grid.below_first(), 1))
        ):
            raise InputError(
                f"{grid.place(0)}: the matrix has other names on its rows than on its columns"
            )
    body = grid.below_first()
    if (
        len(body) == width
        and _is_numeric(body, 0, 0)
        and len(set(first)) == width
        and (told or _is_bare(body))
    ):
        return _edges(body, list(range(width)), first, source)
    if len(grid) == width and _is_numeric(grid, 0, 0) and (told or _is_bare(grid)):
        source.assume("read as an adjacency matrix; if its rows are edges, pass --format edges")
        return _edges(grid, list(range(width)), [str(at) for at in range(width)], source)
    if told or (_is_numeric(grid, 0, 0) and _has_no_ends(grid, 0)):
        raise InputError(
            f"{grid.place(len(grid) - 1)}: a matrix must be square and numeric, and this has {len(grid)} rows "
            f"and {width} columns; if its rows are edges, pass --format edges"
        )
    return None


def _is_numeric(grid: Grid, first_row: int, first_column: int) -> bool:
    columns = range(first_column, min(len(grid.columns), 50))
    return all(
        cell in _NO_ENTRY or is_number(cell) for at in columns for cell in grid.top(at)[first_row:]
    )


def _is_zero(cell: str) -> bool:
    return cell in _NO_ENTRY or not cell.lower().partition("e")[0].strip("0.,+-")


def _has_no_ends(grid: Grid, first_column: int) -> bool:
    """Wide, and mostly zeros and ones where an edge list would name its nodes."""
    cells = grid.top(first_column) + grid.top(first_column + 1)
    flags = sum(_is_zero(cell) or cell == "1" for cell in cells)
    return len(grid.columns) >= _WIDER_THAN_EDGE_LISTS and flags > 0.8 * len(cells)


def _is_bare(grid: Grid) -> bool:
    """Whether a square of numbers is a matrix rather than a few weighted edges."""
    if not _is_numeric(grid, 0, 0) or not grid.row(0)[0]:
        return False
    size = min(len(grid), 50)
    rows = list(zip(*(grid.top(at, size) for at in range(size)), strict=True))
    zero_diagonal = all(_is_zero(rows[at][at]) for at in range(size))
    only_flags = all(_is_zero(cell) or cell == "1" for row in rows for cell in row)
    symmetric = rows == list(zip(*rows, strict=True))
    if len(set(rows[0][1:])) == size - 1 > 2 and rows[0][1:] == tuple(row[0] for row in rows[1:]):
        return zero_diagonal and not _has_no_ends(
            grid.below_first(), 1
        )  # or numbered rows and columns
    return zero_diagonal or only_flags or (size > 3 and symmetric) or size >= _WIDER_THAN_EDGE_LISTS


def _edges(body: Grid, order: list[int], names: list[str], source: Source) -> EdgeList:
    n = len(names)
    chunks = [chunk for at in order for chunk in body.columns[at].chunks]
    encoded = pa.chunked_array(chunks).combine_chunks().dictionary_encode()
    spellings = [
        "0" if cell.strip() in _NO_ENTRY else cell for cell in encoded.dictionary.to_pylist()
    ]
    codes = encoded.indices.to_numpy()
    values = numbers(
        pa.chunked_array([spellings], pa.string()),
        lambda at: body.place(int((codes == at).argmax()) % n),
        source.hints.decimal,
        body.usual_decimal,
    )
    entries = np.flatnonzero((values != 0)[codes])
    labels: pd.Index = text_labels(pa.array(names, pa.string()))
    edges = from_entries(labels, entries % n, entries // n, values[codes[entries]], source.wanted)
    rows = edges.src
    edges.place = lambda entry: body.place(int(rows[entry]))
    source.notes.append(f"an adjacency matrix of {n:,} rows")
    return edges

"""Matrix Market, coordinate or array. A matrix that is not square is a bipartite graph."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph import two_kinds
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence.sample import is_whole
from gpubridge.graph.labels import joined
from gpubridge.graph.matrices import is_symmetric, without_unit_diagonal
from gpubridge.io.parsing.numbered import NumberRows, first_row, own_weights, positions
from gpubridge.io.source import Source, whole

_SIGNATURE = re.compile(r"(?i)%+\s*MatrixMarket\b")


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening)) or _lacks_only_the_banner(source)


def _lacks_only_the_banner(source: Source) -> bool:
    """Network Repository has such files. Their counts must come out right."""
    rows = [line.split() for line in source.head[:100] if line and line[0] != "%"]
    if (
        source.called_a_table
        or len(rows) < 2
        or len(rows[0]) != 3
        or not all(map(is_whole, rows[0]))
    ):
        return False
    n_rows, n_columns, n_entries = map(int, rows[0])
    if source.suffix != ".mtx" and (n_rows != n_columns or len(rows) < 5):
        return False
    lines = max(source.utf8.count(b"\n"), source.utf8.count(b"\r"))
    if abs(lines - n_entries) > 1000:
        return source.suffix == ".mtx" and len(rows[1]) == 2
    filled = len(re.findall(r"(?m)^[ \t]*[^%\s]", source.text))
    ids = [word for row in rows[1:] for word in row[:2]]
    fit = all(is_whole(word) and 1 <= int(word) <= max(n_rows, n_columns) for word in ids)
    return fit and (filled == n_entries + 1 or source.suffix == ".mtx" and len(rows[1]) == 2)


class _Header(NamedTuple):
    line: int  # of the counts
    n_rows: int
    n_columns: int
    n_entries: int
    widths: tuple[int, ...]  # how many numbers an entry may have
    dense: bool
    mirrored: bool  # only one triangle is listed
    skew: bool  # and not its diagonal


def read(source: Source) -> EdgeList:
    header = _header(source)
    body = NumberRows(source, header.line, "%")
    table = body.table(header.widths)
    if len(table) != header.n_entries:
        raise InputError(
            f"line {body.last_line}: {len(table):,} entries, but the header claims {header.n_entries:,}"
        )
    rows, columns = _coordinates(header, table, body)
    numbers = table if header.dense else table[:, 2:]
    entries = np.arange(len(table))
    if numbers.shape[1]:
        entries = np.flatnonzero((numbers != 0).any(axis=1))
    values = numbers[entries, 0] if numbers.shape[1] == 1 else None
    if not header.dense and len(entries) < len(table):
        source.notes.append(f"{len(table) - len(entries):,} entries are zero, and so no edges")

    square = header.n_rows == header.n_columns and not source.wanted.bipartite
    if header.mirrored and not square:
        raise InputError(
            "it declares a symmetric matrix, whose rows and columns are the same nodes"
        )
    if not square and source.wanted.bipartite is False:
        raise InputError(f"line {header.line}: the matrix is not square")
    labels: pd.Index = pd.RangeIndex(1, header.n_rows + 1)
    if not square:
        sides = zip(two_kinds.OF_A_MATRIX, (header.n_rows, header.n_columns), strict=True)
        labels = joined(*(two_kinds.prefixed(kind, pd.RangeIndex(1, n + 1)) for kind, n in sides))
        columns = columns + header.n_rows
        source.notes.append("read as a bipartite graph of rows and columns")
    edges = EdgeList(labels, rows[entries], columns[entries], weights=values)
    edges.place = lambda entry: body.place(int(entries[entry]))
    edges.directed = square and not header.mirrored and not is_symmetric(edges)
    if source.wanted.bipartite:
        two_kinds.mark(edges, header.n_rows, two_kinds.OF_A_MATRIX)
    is_triangle = (edges.src >= edges.dst).all() or (edges.src <= edges.dst).all()
    if edges.directed and is_triangle and not _SIGNATURE.match(source.opening):
        edges.directed = False
        source.notes.append("it has no banner and lists one triangle, so it was read as symmetric")
    edges = without_unit_diagonal(edges)
    if source.wanted.weight is not None or not source.wanted.sifts:
        edges.weights, edges.unused_weights = own_weights(source, edges.weights)
    return edges.two_way_if_directed(source.wanted.directed) if header.mirrored else edges


def _header(source: Source) -> _Header:
    banner = source.opening.partition("\n")[0].lower().split()
    if not _SIGNATURE.match(source.opening):
        banner = ["pattern"]  # which allows entries with a value or without
    dense, skew = "array" in banner, "skew-symmetric" in banner
    mirrored = skew or "symmetric" in banner or "hermitian" in banner
    line, words = first_row(source, "%")
    if len(words) != (2 if dense else 3):
        counts = "rows and columns" if dense else "rows, columns and entries"
        raise InputError(f"line {line}: expected the counts of {counts}")
    n_rows, n_columns, *claimed = (whole(word, line) for word in words)
    if mirrored and n_rows != n_columns:
        raise InputError(f"line {line}: a symmetric matrix must be square")
    source.check_claim(line, n_rows if n_rows == n_columns else n_rows + n_columns, *claimed)
    if claimed:
        n_entries = claimed[0]
    elif mirrored:
        n_entries = n_rows * (n_rows - 1 if skew else n_rows + 1) // 2
    else:
        n_entries = n_rows * n_columns
    return _Header(line, n_rows, n_columns, n_entries, _widths(banner), dense, mirrored, skew)


def _widths(banner: list[str]) -> tuple[int, ...]:
    value = 2 if "complex" in banner else 1
    if "array" in banner:
        return (value,)
    return (2, 3) if "pattern" in banner else (2 + value,)


def _coordinates(
    header: _Header, table: np.ndarray, body: NumberRows
) -> tuple[np.ndarray, np.ndarray]:
    """An array is listed column by column."""
    if not header.dense:
        rows = positions(table[:, 0], header.n_rows, body.place)
        columns = positions(table[:, 1], header.n_columns, body.place)
    elif header.mirrored:
        columns, rows = np.triu_indices(header.n_rows, int(header.skew))
    else:
        columns, rows = np.divmod(np.arange(header.n_entries), max(header.n_rows, 1))
    return rows, columns

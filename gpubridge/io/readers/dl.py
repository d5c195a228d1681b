"""UCINET's DL: full and half matrices, edge lists and node lists, of one or two modes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gpubridge.errors import InputError, shown
from gpubridge.graph import matrices
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence.matrices import Matrix
from gpubridge.graph.evidence.sample import is_number
from gpubridge.graph.labels import joined
from gpubridge.graph.two_kinds import prefixed
from gpubridge.io.parsing.choice import choose_matrix
from gpubridge.io.parsing.dl_header import Header, read_header, words
from gpubridge.io.source import Source, whole
from gpubridge.io.tables.cells import text_labels

_SIGNATURE = re.compile(r"(?i)dl[\s,]+(n[rcm]?[\s=]+\d|format\b|labels\b|title\b)")


class _Entry(NamedTuple):
    row: int
    column: int
    value: float


class _Axis:
    """The nodes of the rows or of the columns. UCINET ignores the case of labels."""

    def __init__(self, size: int, labels: list[str], is_embedded: bool) -> None:
        self.size, self.is_embedded, self._labels = size, is_embedded, list(labels)
        self._positions = {label.upper(): at for at, label in enumerate(labels)}

    def position(self, word: str, line: int) -> int:
        if not self.is_embedded and word.upper() in self._positions and not word.isdigit():
            return self._positions[word.upper()]
        if not self.is_embedded:
            if not 1 <= whole(word, line) <= self.size:
                raise InputError(f"line {line}: node {word} is outside 1 to {self.size}")
            return int(word) - 1
        if word.upper() not in self._positions:
            if len(self._labels) == self.size:
                raise InputError(
                    f"line {line}: {shown(word)} is one node more than the {self.size} it claims"
                )
            self._positions[word.upper()] = len(self._labels)
            self._labels.append(word)
        return self._positions[word.upper()]

    def labels(self) -> pd.Index:
        if not self._labels:
            return pd.RangeIndex(1, self.size + 1)
        unnamed = prefixed("unnamed", pd.RangeIndex(len(self._labels) + 1, self.size + 1))
        return joined(text_labels(pa.array(self._labels, pa.large_string())), unnamed)


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def read(source: Source) -> EdgeList:
    header = read_header(source)
    rows, columns = (
        _Axis(size, header.labels.get(axis, []), axis in header.embedded)
        for axis, size in zip(("row", "col"), header.shape, strict=True)
    )
    has_two_kinds = _has_two_modes(header) or bool(source.wanted.bipartite)
    if (
        not has_two_kinds
        and rows.is_embedded == columns.is_embedded
        and "row" in {*header.labels, *header.embedded}
    ):
        columns = rows
    count = header.sizes.get("nm", 1)
    if not 1 <= count <= len(source.raw):
        raise InputError(f"it claims {count:,} matrices in a file of {len(source.raw):,} bytes")
    chosen = choose_matrix(header.labels.get("matrix") or list(map(str, range(count))), source)
    if "list" in header.format:
        found = list(_listed(header, chosen, rows, columns))
    else:
        found = _dense(header, chosen, rows, columns)
    values = {(row, column): value for row, column, value in found}  # the last one counts
    places = np.array(list(values), np.int64).reshape(-1, 2)
    entries = matrices.Entries(
        places[:, 0], places[:, 1], np.array(list(values.values()), np.float64)
    )
    by_columns = "row" not in {*header.labels, *header.embedded}
    layout = Matrix(
        None, None if has_two_kinds else list(range(rows.size)), by_columns, has_two_kinds
    )
    edges = matrices.from_table(layout, rows.labels(), columns.labels(), entries, source.wanted)
    edges.notes.remove(edges.reading)
    if "list" in header.format:  # a list of arcs is often in order, and so triangular
        edges.notes, edges.doubts = edges.notes + edges.doubts, []
    return edges.read_as(f"UCINET DL, as {header.format}", noted=False)


def _has_two_modes(header: Header) -> bool:
    n_rows, n_columns = header.shape
    named = [{label.upper() for label in header.labels.get(axis, [])} for axis in ("row", "col")]
    are_named_apart = all(named) and named[0] != named[1]
    is_embedded_apart = "n" not in header.sizes and bool(header.embedded)
    return (
        header.format.endswith("2") or n_rows != n_columns or are_named_apart or is_embedded_apart
    )


def _lines(header: Header) -> Iterator[tuple[int, list[str]]]:
    numbered = enumerate(header.data.split("\n"), header.data_line)
    return ((line, words(text)) for line, text in numbered if text.strip(" \t,"))


def _value(word: str, line: int) -> float:
    try:
        return 0.0 if word in (".", "NA", "na") else float(word)
    except ValueError:
        raise InputError(f"line {line}: {shown(word)} is not a number") from None


def _listed(header: Header, chosen: int, rows: _Axis, columns: _Axis) -> Iterator[_Entry]:
    """A line with only ! or | ends a matrix. Every matrix's labels count."""
    matrix = row = 0
    for line, (first, *rest) in _lines(header):
        if first in ("!", "|"):
            matrix, row = matrix + 1, 0
            continue
        value = 1.0
        if header.format == "nodelist1b":
            if whole(first, line) != len(rest) or row >= rows.size:
                raise InputError(
                    f"line {line}: expected a count and so many nodes, for row {row + 1}"
                )
            src, row = row, row + 1
        else:
            src = rows.position(first, line)
        if header.format.startswith("edgelist") and len(rest) > 1:
            if len(rest) > 2 or not is_number(rest[1]) and rest[1] != ".":
                raise InputError(f"line {line}: expected two nodes and a value")
            value = _value(rest.pop(), line)
        ends = [columns.position(word, line) for word in rest]
        if matrix == chosen:
            yield from (_Entry(src, dst, value) for dst in ends)


def _dense(header: Header, chosen: int, rows: _Axis, columns: _Axis) -> list[_Entry]:
    cells = ((line, word) for line, row in _lines(header) for word in row if word not in ("!", "|"))
    last = header.data_line + header.data.rstrip().count("\n")

    def take() -> tuple[int, str]:
        if (cell := next(cells, None)) is None:
            raise InputError(f"line {last}: the data ends before the matrix is full")
        return cell

    def place(axis: _Axis, at: int) -> int:
        if not axis.is_embedded:
            return at
        line, word = take()
        return axis.position(word, line)

    entries = []
    for matrix in range(header.sizes.get("nm", 1)):
        order = [place(columns, at) for at in range(columns.size)] if columns.is_embedded else None
        for at in range(rows.size):
            row = place(rows, at)
            for column in _filled_columns(header, at, columns.size):
                line, word = take()
                if (value := _value(word, line)) and matrix == chosen:
                    entries.append(_Entry(row, order[column] if order else column, value))
    if extra := next(cells, None):
        raise InputError(
            f"line {extra[0]}: more data than its matrices hold, from {shown(extra[1])}"
        )
    if header.format != "fullmatrix":
        entries += [_Entry(column, row, value) for row, column, value in entries if row != column]
    return entries


def _filled_columns(header: Header, row: int, size: int) -> Iterator[int]:
    spans = {"upperhalf": range(row, size), "lowerhalf": range(min(row + 1, size))}
    return (at for at in spans.get(header.format, range(size)) if header.has_diagonal or at != row)

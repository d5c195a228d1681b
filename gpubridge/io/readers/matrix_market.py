"""Matrix Market, coordinate or array. A matrix that is not square is a bipartite graph."""

import re

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.libraries import is_symmetric
from gpubridge.io.parsing.numbered import NumberRows, first_row, own_weights, positions
from gpubridge.io.source import Source, whole

_SIGNATURE = re.compile(r"(?i)%+\s*MatrixMarket\b")


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def read(source: Source) -> EdgeList:
    banner = next((line for line in source.head if line), "").lower().split()
    dense, is_complex = "array" in banner, "complex" in banner
    mirrored = bool({"symmetric", "skew-symmetric", "hermitian"} & set(banner))
    line, words = first_row(source, "%")
    if len(words) != (2 if dense else 3):
        raise InputError(
            f"line {line}: expected the counts of rows, columns{'' if dense else ' and entries'}"
        )
    n_rows, n_columns, *claimed = (whole(word, line) for word in words)
    square, skip = n_rows == n_columns, int("skew-symmetric" in banner)
    if mirrored and not square:
        raise InputError(f"line {line}: a symmetric matrix must be square")
    source.check_claim(line, n_rows if square else n_rows + n_columns, *claimed)
    expected = (
        claimed[0]
        if claimed
        else n_rows * (n_rows + 1 - 2 * skip) // 2
        if mirrored
        else n_rows * n_columns
    )

    body = NumberRows(source, line, "%")
    table = body.table(
        (1 + is_complex,)
        if dense
        else (4,)
        if is_complex
        else (2, 3)
        if "pattern" in banner
        else (3,)
    )
    if len(table) != expected:
        raise InputError(
            f"line {body.last_line}: {len(table):,} entries, but the header claims {expected:,}"
        )
    if not dense:
        rows, columns = (
            positions(table[:, at], n, body.place) for at, n in enumerate((n_rows, n_columns))
        )
    elif mirrored:
        columns, rows = np.triu_indices(n_rows, skip)
    else:
        columns, rows = np.divmod(np.arange(expected), max(n_rows, 1))
    numbers = table if dense else table[:, 2:]
    entries = (
        np.flatnonzero((numbers != 0).any(axis=1)) if numbers.shape[1] else np.arange(expected)
    )
    values = numbers[entries, 0] if numbers.shape[1] == 1 else None
    if not dense and len(entries) < expected:
        source.notes.append(f"{expected - len(entries):,} entries are zero, and so no edges")

    labels: pd.Index = pd.RangeIndex(1, n_rows + 1)
    if not square:
        labels = pd.Index(
            [
                f"{side} {at + 1}"
                for side, n in (("row", n_rows), ("column", n_columns))
                for at in range(n)
            ]
        )
        columns = columns + n_rows
        source.notes.append("not square, so read as a bipartite graph of rows and columns")
    edges = EdgeList(labels, rows[entries], columns[entries], weights=values)
    edges.place = lambda entry: body.place(int(entries[entry]))
    edges.directed = square and not mirrored and not is_symmetric(edges)
    edges.weights, edges.unused_weights = own_weights(source, values)
    return edges.two_way_if_directed(source.wanted.directed) if mirrored else edges

"""Matrices into edges. Every entry other than zero is an edge."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpubridge.arrays import distinct
from gpubridge.errors import InputError, shown
from gpubridge.graph import labels as labelling
from gpubridge.graph import two_kinds
from gpubridge.graph.core import plural
from gpubridge.graph.edge_list import EdgeList, Wanted, check_size
from gpubridge.graph.evidence.matrices import Matrix
from gpubridge.graph.evidence.names import is_total

_DOUBLE_ROUNDING = 1e-13
SINGLE_ROUNDING = 1e-6  # a few units in the last place
_NEARLY = 1e-3


class Entries(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    rounding: float = _DOUBLE_ROUNDING  # the share by which two equal values may differ

    def only(self, kept: np.ndarray) -> "Entries":
        if kept.all():
            return self
        return Entries(self.rows[kept], self.columns[kept], self.values[kept], self.rounding)


def rounding_of(dtype: Any, values: np.ndarray) -> float:
    """Values that were once single precision have its rounding, whatever holds them now."""
    if dtype == np.float16:
        return 2 * float(np.finfo(np.float16).eps)
    if dtype.kind != "f" or not (values != np.floor(values)).any():
        return _DOUBLE_ROUNDING
    with np.errstate(over="ignore"):
        is_single = np.array_equal(values.astype(np.float32), values, equal_nan=True)
    return SINGLE_ROUNDING if is_single else _DOUBLE_ROUNDING


def entries_of(dense: np.ndarray) -> Entries:
    is_entry = dense != 0
    rows, columns = np.nonzero(is_entry)
    values = dense[is_entry].astype(np.float64)
    return Entries(rows, columns, values, rounding_of(dense.dtype, values))


def from_sparse(matrix: Any, wanted: Wanted) -> EdgeList:
    if matrix.ndim != 2:
        raise InputError(f"an adjacency matrix has two dimensions, not the shape {matrix.shape}")
    n_rows, n_columns = matrix.shape
    has_two_kinds = bool(wanted.bipartite) or n_rows != n_columns
    check_size(n_rows + n_columns if has_two_kinds else n_rows, 0)
    if matrix.dtype.kind == "c":
        raise InputError("an adjacency matrix must hold real numbers")
    if has_two_kinds and wanted.bipartite is False:
        raise InputError(f"an adjacency matrix must be square, not {matrix.shape}")
    stored = matrix.astype(np.float64).tocsr().tocoo()  # on a copy, this adds up repeated entries
    is_nan = np.isnan(stored.data) & (stored.row != stored.col)
    if is_nan.any() and wanted.weight is None:
        at = int(is_nan.argmax())
        raise InputError(f"the matrix has NaN at {stored.row[at]}, {stored.col[at]}")
    entries = Entries(stored.row, stored.col, stored.data, rounding_of(matrix.dtype, stored.data))
    if not has_two_kinds:
        edges = from_entries(pd.RangeIndex(n_rows), entries, wanted)
        if n_zeros := int(((stored.data == 0) & (stored.row != stored.col)).sum()):
            edges.notes.append(
                f"took {plural(n_zeros, 'stored zero')} for no edge; to keep a distance of 0, store a small one"
            )
        return edges.read_as(f"a sparse adjacency matrix of {n_rows:,} rows", noted=False)
    edges = _of_two_kinds(pd.RangeIndex(n_rows), pd.RangeIndex(n_columns), entries, wanted)
    if wanted.bipartite is None:
        edges.doubt(
            "not square, so read as two kinds of node, as with bipartite=True; "
            "if its rows and columns are the same nodes, give it a square shape"
        )
    return edges


def from_table(
    layout: Matrix,
    row_labels: pd.Index,
    column_labels: pd.Index,
    entries: Entries,
    wanted: Wanted,
    axes: tuple[object, object] = (None, None),
) -> EdgeList:
    """A dense matrix, in which a gap, NaN or infinity also means that there is no edge."""
    is_edge = np.isfinite(entries.values)
    entries = entries.only(is_edge)
    for labels, axis in ((row_labels, "rows"), (column_labels, "columns")):
        if not labels.is_unique:
            raise InputError(
                f"two {axis} of the matrix are called {shown(labels[labels.duplicated()][0])}"
            )
    has_row, has_column = _totals(row_labels, column_labels, entries)
    if has_row or has_column:
        row_labels, column_labels = (
            _all_but(row_labels, has_row),
            _all_but(column_labels, has_column),
        )
        entries = entries.only(
            (entries.rows < len(row_labels)) & (entries.columns < len(column_labels))
        )
        if layout.row_of_column is not None:
            layout = dataclasses.replace(layout, row_of_column=None)
    if layout.has_two_kinds:
        edges = _of_two_kinds(row_labels, column_labels, entries, wanted, axes)
    else:
        labels, node_of_column = _nodes(layout, row_labels, column_labels)
        edges = from_entries(
            labels, entries._replace(columns=node_of_column[entries.columns]), wanted
        )
        edges.read_as(f"an adjacency matrix of {len(row_labels):,} rows")
    edges.notes += ["left out its totals"] if has_row or has_column else []
    edges.doubt(layout.doubt)
    return edges


def _totals(rows: pd.Index, columns: pd.Index, entries: Entries) -> tuple[bool, bool]:
    """Whether the last row, and the last column, is named as a total and adds up the others."""

    def adds_up(labels: pd.Index, along: np.ndarray, across: np.ndarray) -> bool:
        if len(labels) < 3 or not is_total(labels[-1]) or not len(along):
            return False
        signs = np.where(along == len(labels) - 1, -1, 1)
        residues = np.bincount(across, entries.values * signs)
        return bool(np.allclose(residues, 0, atol=_NEARLY * np.abs(entries.values).max()))

    return adds_up(rows, entries.rows, entries.columns), adds_up(
        columns, entries.columns, entries.rows
    )


def _all_but(labels: pd.Index, last: bool) -> pd.Index:
    return labelling.as_index(labels[:-1]) if last else labels


def _nodes(layout: Matrix, rows: pd.Index, columns: pd.Index) -> tuple[pd.Index, np.ndarray]:
    """The labels, the rows' first, and each column's position among them."""
    if layout.row_of_column is not None:
        return columns if layout.is_named_by_columns else rows, np.array(layout.row_of_column)
    at = labelling.find(rows, columns)
    is_new = at < 0
    at[is_new] = len(rows) + np.arange(is_new.sum())
    return labelling.joined(rows, columns[is_new]), at


def _of_two_kinds(
    rows: pd.Index,
    columns: pd.Index,
    entries: Entries,
    wanted: Wanted,
    axes: tuple[object, object] = (None, None),
) -> EdgeList:
    kept = entries.values != 0
    kinds = two_kinds.kinds_called(*axes, two_kinds.OF_A_MATRIX)
    edges = two_kinds.joining(rows, columns, entries.rows[kept], entries.columns[kept], kinds)
    edges.weights = entries.values[kept]
    _keep_weights_if_wanted(edges, wanted)
    return edges.read_as(f"a matrix of {len(rows):,} rows and {len(columns):,} columns")


def from_entries(labels: pd.Index, entries: Entries, wanted: Wanted) -> EdgeList:
    """A square matrix is undirected if it is symmetric."""
    rows, columns, values, _ = entries.only(entries.values != 0)
    edges = without_unit_diagonal(EdgeList(labels, rows, columns, weights=values))
    edges.directed = bool(wanted.directed) or not is_symmetric(edges, entries.rounding)
    if not edges.directed:
        edges = edges.taken(np.flatnonzero(edges.src <= edges.dst))
        edges.rows = None
    elif wanted.directed is None:
        edges.doubt(_doubt_of_direction(edges))
    _keep_weights_if_wanted(edges, wanted)
    edges.numbers_rows = labels.equals(pd.RangeIndex(len(labels)))
    return edges


def without_unit_diagonal(edges: EdgeList) -> EdgeList:
    """That of a correlation matrix says that each node is like itself, and holds no loops."""
    values, is_loop = edges.weights, edges.src == edges.dst
    if values is None or is_loop.sum() != len(edges.labels):
        return edges
    has_ones = np.allclose(values[is_loop], 1, rtol=_NEARLY)
    if not (has_ones and (np.abs(values) <= 1 + _NEARLY).all() and (values < 1 - _NEARLY).any()):
        return edges
    edges = edges.taken(np.flatnonzero(~is_loop))
    edges.notes = [*edges.notes, "left out its diagonal of ones"]
    return edges


def _keep_weights_if_wanted(edges: EdgeList, wanted: Wanted) -> None:
    assert edges.weights is not None
    if wanted.weight is None and not wanted.sifts:
        are_weights = (edges.weights[edges.src != edges.dst] != 1).any()
        edges.weights, edges.unused_weights = None, ["weight"] if are_weights else []
    elif wanted.weight not in (None, "weight"):
        raise InputError(
            f"weight: a matrix has no {wanted.weight!r}; its own values are called 'weight'"
        )


def _doubt_of_direction(edges: EdgeList) -> str | None:
    n_above, n_below = int((edges.src < edges.dst).sum()), int((edges.src > edges.dst).sum())
    advice = "so it was read as directed; pass --undirected, or --directed if that is meant"
    if n_above + n_below >= 3 and not (n_above and n_below):
        return f"the matrix is triangular, {advice}"
    if abs(n_above - n_below) > _NEARLY * 10 * (n_above + n_below):
        return None
    assert edges.weights is not None
    forth, back = _arcs_both_ways(edges.src, edges.dst, len(edges.labels))
    _, one, other = np.intersect1d(forth, back, assume_unique=True, return_indices=True)
    n_mirrored = np.isclose(edges.weights[one], edges.weights[other], rtol=_NEARLY, atol=0).sum()
    if n_mirrored >= 0.99 * len(forth):
        return f"the matrix is nearly symmetric, but not quite, {advice}"
    return None


def _arcs_both_ways(src: np.ndarray, dst: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    src, dst = src.astype(np.int64), dst.astype(np.int64)
    return src * n + dst, dst * n + src


def is_symmetric(edges: EdgeList, rounding: float = _DOUBLE_ROUNDING) -> bool:
    """Whether every arc also runs the other way, with the same weight up to rounding."""
    if edges.src.size and (edges.src < edges.dst).any() != (edges.src > edges.dst).any():
        if edges.weights is None or edges.weights.all():
            return False
    kept = slice(None) if edges.weights is None else edges.weights != 0
    forth, back = _arcs_both_ways(edges.src[kept], edges.dst[kept], len(edges.labels))
    if edges.weights is None:
        return np.array_equal(distinct(forth), distinct(back))
    weights, one, other = edges.weights[kept], np.argsort(forth), np.argsort(back)
    return np.array_equal(forth[one], back[other]) and np.allclose(
        weights[one], weights[other], rtol=rounding, atol=0, equal_nan=True
    )

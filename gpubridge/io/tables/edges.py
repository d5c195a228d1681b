"""A grid of text as an edge table."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError
from gpubridge.graph import columns
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.source import Source, shown
from gpubridge.io.tables import matrix
from gpubridge.io.tables.cells import encode_ends, is_number, look_alikes, numbers
from gpubridge.io.tables.grid import Grid
from gpubridge.io.tables.header import has_header


def from_grid(grid: Grid, source: Source) -> EdgeList:
    if not len(grid):
        raise InputError("there are no rows in it")
    if len(grid.columns) < 2:
        raise InputError(
            f"{grid.place(0)}: {shown(grid.row(0)[0])} is one cell, and an edge needs two; "
            "if the file has an unusual separator, pass --delimiter"
        )
    if (entries := matrix.from_grid(grid, source)) is not None:
        return entries
    names: list[str | None] = [None] * len(grid.columns)
    if has_header(grid, source):
        names[:], grid = grid.row(0), grid.below_first()
    elif grid.commented_names:
        names[:] = grid.commented_names

    def sample(at: int) -> set[str]:
        return set(grid.top(at, columns.SAMPLE_ROWS)) - {""}

    src, dst, weight = columns.choose(names, source.wanted, sample)
    if names[src] is None:
        source.notes.append(f"no header row; the ends are columns {src} and {dst}")
    else:
        source.notes.append(
            f"the ends are the columns headed {shown(names[src])} and {shown(names[dst])}"
        )
        grid = _without_repeated_headers(grid, {at: names[at] for at in (src, dst)}, source)
    edges = EdgeList(
        *encode_ends(grid.columns[src], grid.columns[dst], grid.place), place=grid.place
    )
    if twins := look_alikes(edges.labels):
        source.notes.append(
            f"labels that differ in case are different nodes: {' and '.join(map(shown, twins))}"
        )
    if weight is not None:
        edges.weights = numbers(
            grid.columns[weight], grid.place, source.hints.decimal, grid.usual_decimal
        )
    others = [at for at in range(len(names)) if at not in (src, dst)]
    for at in others:
        cells = [cell for cell in grid.top(at) if cell]
        if cells and all(map(is_number, cells)) and columns.plain(names[at]) not in ("", "id"):
            edges.unused_weights.append(
                names[at] or ("weight" if at == max(src, dst) + 1 else f"column {at}")
            )
    if names[src] is None:
        _mention_counts_row(grid, edges, source)
    kinds = [at for at in others if columns.plain(names[at]) == "type"]
    return _follow_gephi_type(edges, grid.columns[kinds[0]], source) if kinds else edges


def _without_repeated_headers(grid: Grid, names: dict[int, str | None], source: Source) -> Grid:
    repeats = functools.reduce(
        pc.and_, (pc.equal(grid.columns[at], name) for at, name in names.items())
    )
    if not pc.any(repeats).as_py():
        return grid
    source.assume("skipped rows that repeat the header; if they are edges, pass --no-header")
    return grid.without(repeats)


def _mention_counts_row(grid: Grid, edges: EdgeList, source: Source) -> None:
    first = grid.row(0)
    if (
        source.hints.header is None
        and len(grid) > 4
        and first[-1] == str(len(grid) - 1)
        and edges.weights is None
    ):
        counts = {len(edges.labels) - extra for extra in range(3)}
        if first[0].isdigit() and len(first[0]) < 12 and int(first[0]) in counts:
            source.assume(
                f"took {grid.place(0)} for an edge; if it counts the nodes and edges, pass --header"
            )


def _follow_gephi_type(edges: EdgeList, column: pa.ChunkedArray, source: Source) -> EdgeList:
    kinds = pc.utf8_lower(pc.utf8_trim_whitespace(column))
    found = set(kinds.unique().to_pylist())
    if (
        "directed" not in found
        or not found <= {"directed", "undirected"}
        or source.wanted.directed is False
    ):
        return edges
    source.notes.append("directed, as its Type column says")
    edges.directed = True
    return edges.with_reverse_of(np.flatnonzero(pc.equal(kinds, "undirected").to_numpy()))

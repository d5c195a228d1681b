"""A grid of text as an edge table."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError, shown
from gpubridge.graph import evidence, labels, one_way, two_kinds
from gpubridge.graph.columns import plain
from gpubridge.graph.core import plural
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence.sample import is_number
from gpubridge.io.source import Source
from gpubridge.io.tables.cells import encode
from gpubridge.io.tables.grid import Grid
from gpubridge.io.tables.notation import evident_decimal, numbers
from gpubridge.io.tables.typed import text_table

_ZEROS = pa.array(["0", "0.0", "0,0", "0.00", "0,00"])


def from_grid(grid: Grid, header: list[str] | None, source: Source) -> EdgeList:
    """`grid` has only the rows below the header."""
    sample = grid.sample(header)
    layout = evidence.edge_table(sample, source.wanted)
    if header:
        grid = _without_repeated_headers(grid, {at: header[at] for at in layout.ends}, source)
    src, dst = (grid.columns[at] for at in layout.ends)
    if source.wanted.bipartite:
        edges = of_two_kinds(src, dst, (sample.names[layout.src], sample.names[layout.dst]))
    else:
        (starts, ends), nodes, note = encode([src, dst])
        edges = EdgeList(nodes, starts, ends, notes=[note] if note else [])
    edges.table = text_table(grid.columns, header, layout.ends, edges.labels, grid.notation)
    grid = _without_lone_nodes(edges, grid, layout)
    edges.place = grid.place
    edges.notes += labels.look_alikes(edges.labels)
    if layout.weight is not None:
        weights = grid.columns[layout.weight]
        edges.weights = numbers(weights, grid.place, grid.notation)
        source.decimal = source.decimal or evident_decimal(grid.top(layout.weight))
    unused = _numeric_columns(grid, header, layout)
    edges.unused_weights = list(unused)
    edges.note_zeros(lambda name: pc.sum(pc.is_in(grid.columns[unused[name]], _ZEROS)).as_py())
    layout.vouch_for(edges, sample).doubt(one_way.doubt(sample, source.wanted))
    if not header:
        _mention_arrows(grid, edges, source)
    kinds = [
        at
        for at, name in enumerate(header or [])
        if plain(name) == "type" and at not in layout.ends
    ]
    return _follow_gephi_type(edges, grid.columns[kinds[0]], source) if kinds else edges


def of_two_kinds(
    src: pa.ChunkedArray, dst: pa.ChunkedArray, names: tuple[object, object] = (None, None)
) -> EdgeList:
    ((starts,), left, _), ((ends,), right, _) = encode([src]), encode([dst])
    kinds = two_kinds.kinds_called(*names, two_kinds.OF_COLUMNS)
    edges = two_kinds.joining(left, right, starts, ends, kinds)
    edges.dst[ends < 0] = -1
    return edges


def _without_lone_nodes(edges: EdgeList, grid: Grid, layout: evidence.EdgeTable) -> Grid:
    """A row with nothing but its first end adds that node. Any other empty end is an error."""
    if not len(edges.src) or min(edges.src.min(), edges.dst.min()) >= 0:
        return grid
    is_lone = (edges.src < 0) | (edges.dst < 0)
    rows = np.flatnonzero(is_lone)
    is_faulty = edges.src[rows] < 0
    for at, column in enumerate(grid.columns):
        if at != layout.src:
            cells = pc.utf8_trim_whitespace(column.take(rows))
            is_faulty |= pc.not_equal(cells, "").to_numpy(zero_copy_only=False)
    if is_faulty.any():
        raise InputError(
            f"{grid.place(int(rows[is_faulty.argmax()]))}: one end of the edge is empty"
        )
    example = shown(edges.labels[edges.src[rows[0]]])
    edges.doubt(
        f"{plural(len(rows), 'row')} with a node and no edge, as in {grid.place(int(rows[0]))} "
        f"({example}); if an end is missing there, mend the file"
    )
    edges.rows = np.flatnonzero(~is_lone)
    edges.src, edges.dst = edges.src[edges.rows], edges.dst[edges.rows]
    return grid.without(pa.array(is_lone))


def _numeric_columns(
    grid: Grid, header: list[str] | None, layout: evidence.EdgeTable
) -> dict[str, int]:
    found = {}
    for at in range(min(len(grid.columns), 100)):
        cells = [cell for cell in grid.top(at) if cell]
        if at in layout.ends or not cells or not all(map(is_number, cells)):
            continue
        if not header:
            found["weight" if at == max(layout.ends) + 1 else f"column {at}"] = at
        elif plain(header[at]) not in ("", "id"):
            found[header[at]] = at
    return found


def _mention_arrows(grid: Grid, edges: EdgeList, source: Source) -> None:
    if len(grid) and source.wanted.directed is None and grid.row(0)[1] in ("->", "=>", "\u2192"):
        edges.notes.append("read its arrows as undirected edges (--directed follows them)")


def _without_repeated_headers(grid: Grid, names: dict[int, str], source: Source) -> Grid:
    repeats = functools.reduce(
        pc.and_, (pc.equal(grid.columns[at], name) for at, name in names.items())
    )
    if not pc.any(repeats).as_py():
        return grid
    source.assume("skipped rows that repeat the header; if they are edges, pass --no-header")
    return grid.without(repeats)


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

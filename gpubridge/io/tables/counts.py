"""A first line that counts the nodes and the edges below it."""

import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.graph.evidence.sample import is_whole
from gpubridge.io.source import Source
from gpubridge.io.tables.grid import Grid

_FEWEST_EDGES, _SURE_EDGES = 4, 10  # among few, an edge can match by chance
_OTHER_LINES = 1000  # blank ones and comments
_CHEAP_BYTES = 1 << 20


def claimed(cells: list[str], source: Source) -> list[tuple[int, int]]:
    """The counts of nodes and edges that a row may state, as far as the file's length allows."""
    cells = [cell for cell in cells if cell]
    if source.hints.header is not None or not all(map(is_whole, cells)):
        return []
    if len(cells) != 2 and (len(cells) != 3 or cells[0] != cells[1]):
        return []
    one, other = map(int, cells[-2:])
    readings = [(one, other), (other, one)] if len(cells) == 2 else [(one, other)]
    if len(source.utf8) < _CHEAP_BYTES:
        return readings
    lines = source.utf8.count(b"\n") or source.utf8.count(b"\r")
    return [(n, m) for n, m in readings if min(abs(lines - m), abs(lines - 2 * m)) < _OTHER_LINES]


def are_right(readings: list[tuple[int, int]], line: int, below: Grid, source: Source) -> bool:
    """Where they are, the source gets a note, or a warning if the line could still be an edge."""
    readings = [(n, m) for n, m in readings if len(below) in (m, 2 * m) and m >= _FEWEST_EDGES]
    if not readings or len(below.columns) < 2:
        return False
    ends = pa.chunked_array([chunk for column in below.columns[:2] for chunk in column.chunks])
    labels = pc.unique(pc.utf8_trim_whitespace(ends))
    for n, m in readings:
        if len(below) != m and not _lists_both_ways(below):
            continue
        may_be_an_edge = m < _SURE_EDGES or pc.any(pc.equal(labels, str(m))).as_py()
        took = f"took line {line} for the counts of {n:,} nodes and {m:,} edges"
        if len(labels) == n and not may_be_an_edge:
            source.notes.append(took)
        elif len(labels) == n:
            source.assume(f"{took}; if it is an edge, pass --no-header")
        elif n / 2 < len(labels) < n and not may_be_an_edge and _are_numbered_to(labels, n):
            source.assume(
                f"{took}, though the edges name {len(labels):,}; if it is an edge, pass --no-header"
            )
        else:
            continue
        return True
    return False


def _lists_both_ways(grid: Grid) -> bool:
    one, other = (column.sort() for column in grid.columns[:2])
    return bool(one.equals(other))


def _are_numbered_to(labels: pa.Array, n: int) -> bool:
    return all(label.isdecimal() and int(label[:20]) <= n for label in labels.to_pylist())

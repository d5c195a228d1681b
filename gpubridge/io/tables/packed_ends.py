"""An end that shares its cell with something else, as in Cytoscape's tables."""

import dataclasses
import re

import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.graph.evidence.pairs import Pair
from gpubridge.graph.evidence.profiles import Profile
from gpubridge.graph.evidence.sample import is_number
from gpubridge.io.source import Source
from gpubridge.io.tables.grid import Grid

_INTERACTION = r"^(?P<src>.+?) \([^()]+\) (?P<dst>.+)$"  # a (pp) b
_MOST_COLUMNS = 12


def unpacked(grid: Grid, source: Source) -> Grid:
    """The grid as it is, unless its ends can only be found by cutting a column in two."""
    if len(grid) < 3 or len(grid.columns) < 3:
        return grid
    first = grid.row(0)
    for at in range(min(len(first), _MOST_COLUMNS)):
        cells = grid.top(at)
        is_edge_name = first[at] in ("name", "shared name") and "interaction" in first
        if is_edge_name and all(re.match(_INTERACTION, cell) for cell in cells[1:]):
            return _with_interactions(grid, at, source)
        if at and all("," in cell and not is_number(cell) for cell in cells):
            if (cut := _cut_at_comma(grid, at)) is not None:
                source.assume(
                    f"column {at} names a node only before its comma, so the rest was left out; "
                    "to keep it, pass --src and --dst"
                )
                return cut
    return grid


def _with_interactions(grid: Grid, at: int, source: Source) -> Grid:
    parts = pc.extract_regex(grid.columns[at], _INTERACTION)
    ends = []
    for name in ("src", "dst"):
        cells = pc.struct_field(parts, name).fill_null("")
        ends.append(pa.chunked_array([pa.array([name]), *cells[1:].chunks]))
    source.notes.append(f"src and dst are the two ends of its column {grid.row(0)[at]!r}")
    return dataclasses.replace(grid, columns=grid.columns + ends)


def _cut_at_comma(grid: Grid, at: int) -> Grid | None:
    whole = grid.sample()
    start = Profile(whole, 0)
    others = range(1, min(len(grid.columns), _MOST_COLUMNS))
    if any(Pair(start, Profile(whole, other)).n_shared for other in others):
        return None
    columns = list(grid.columns)
    columns[at] = pc.replace_substring_regex(columns[at], "(?s),.*", "")
    cut = dataclasses.replace(grid, columns=columns)
    sample = cut.sample()
    return cut if Pair(start, Profile(sample, at)).likeness >= 0.5 else None

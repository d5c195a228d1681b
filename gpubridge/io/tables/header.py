"""Whether a grid's first row names its columns or is already an edge."""

import contextlib
import re

import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError, shown
from gpubridge.graph.columns import plain
from gpubridge.graph.evidence import names
from gpubridge.graph.evidence.ends import find_ends
from gpubridge.graph.evidence.sample import TOP_ROWS, is_number
from gpubridge.io.source import Source
from gpubridge.io.tables.grid import Grid, names_columns

_COLUMN_WORD = re.compile(
    r"""(source|target|src|dst|from|to|start|end|head|tail|left|right|first|second|node|vertex|edge|name
    |label|id|user|person|friend|follower|followee|author|actor|character|gene|protein|parent|child
    |item|origin|destination|city|airport|station|page|column|col|var|weight|value|group|community
    |partition|cluster|class|category|type|u|v)s?""",
    re.VERBOSE,
)
_FEW_ROWS = 4


def has_header(grid: Grid, source: Source) -> bool:
    if source.hints.header is not None:
        return source.hints.header
    first = grid.row(0)
    body = grid.below_first()
    if names_columns(first, source):
        usual = list(names.usual_ends(first) or ())
        if usual and any(first[one] in body.top(other) for one, other in (usual, usual[::-1])):
            source.assume(
                f"took {grid.place(0)} for a header, though its names come again as nodes; "
                f"if it is an edge, pass --no-header"
            )
        return True
    if grid.commented_names:
        return False
    tops = [[cell for cell in body.top(at) if cell] for at in range(len(first))]
    numeric = [bool(top) and all(map(is_number, top)) for top in tops]
    ends = _likely_ends(first, tops, body, source)
    if _names_partners(first, body):
        return True
    positions = [str(at) for at in range(len(first))]
    if names.is_key(first[0]) and names.is_attribute(first[1]) and not _recurs(first, body, [0, 1]):
        return True
    if first == positions and len(body) and not any(numeric[at] for at in ends):
        return not _recurs(first, body, ends)  # pandas numbers columns that have no names
    if len(first) > 2 and first == ["", *positions[:-1]]:  # and adds its index
        return True
    if any(is_number(cell) and number for cell, number in zip(first, numeric, strict=True)):
        return False
    text_over_numbers = [at for at, cell in enumerate(first) if cell and numeric[at]]
    if set(ends) <= set(text_over_numbers):
        return True
    if _recurs(first, body, ends) or any(is_number(first[at]) for at in ends):
        return False
    if text_over_numbers or all(_sounds_like_a_column(first[at]) for at in ends):
        second = body.row(0) if len(body) else first
        if not text_over_numbers and _shapes(first, ends) == _shapes(second, ends):
            return _undecided(grid, body, ends, source, likely_header=True)
        return True
    if any(cell and cell in top for cell, top in zip(first, tops, strict=True)):
        return False
    return _undecided(grid, body, ends, source, likely_header=False)


def _likely_ends(first: list[str], tops: list[list[str]], body: Grid, source: Source) -> list[int]:
    given = [str(column) for column in (source.wanted.src, source.wanted.dst)]
    if all(re.fullmatch("[0-9]{1,9}", column) and int(column) < len(first) for column in given):
        return [int(column) for column in given]
    filled = [at for at, cell in enumerate(first) if cell or tops[at]]
    if len(filled) > 2 and len(body) > 1:
        with contextlib.suppress(InputError):  # it is raised again once the names are known
            return list(find_ends(body.sample(), filled, source.wanted.bipartite)[:2])
    return filled[:2]


def _names_partners(first: list[str], body: Grid) -> bool:
    """As `Gene A` and `Gene B` do, unless the rows below have labels of that very form."""
    for pair in names.partners(first[:100])[:5]:
        below = [cell for at in pair for cell in body.top(at, 20)]
        forms = {_form(first[at]) for at in pair}
        if (
            below
            and not any(is_number(first[at]) for at in pair)
            and forms.isdisjoint(map(_form, below))
        ):
            if not _recurs(first, body, list(pair)):
                return True
    return False


def _form(cell: str) -> str:
    return re.sub(r"\d+|\b\w\b", "?", cell)


def _recurs(first: list[str], body: Grid, ends: list[int]) -> bool:
    """A label that comes again as an end is a node, and no column name."""
    labels = pa.array([first[at] for at in ends], pa.string())
    return any(
        pc.any(pc.is_in(pc.utf8_trim_whitespace(body.columns[at][:rows]), labels)).as_py()
        for rows in (TOP_ROWS, None)
        for at in ends
    )


def _sounds_like_a_column(cell: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", cell)
    return any(_COLUMN_WORD.fullmatch(plain(word)) for word in words)


def _shapes(cells: list[str], ends: list[int]) -> list[str]:
    return [re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cells[at])) for at in ends]


def _undecided(
    grid: Grid, body: Grid, ends: list[int], source: Source, likely_header: bool
) -> bool:
    """Neither label comes again, so this is a header or an edge that touches no other."""
    first = grid.row(0)
    row = f"{grid.place(0)} ({shown(', '.join(first))})"
    pairs = list(zip(*(body.top(at, TOP_ROWS) for at in ends), strict=True))
    labels = [label for pair in pairs for label in pair]
    if likely_header and not any(map(_sounds_like_a_column, labels[:20])):
        source.assume(f"took {row} for a header; if it is an edge, pass --no-header")
        return True
    uses = pc.value_counts(pa.array(labels, pa.string())).to_pylist()
    once = {entry["values"] for entry in uses if entry["counts"] == 1}
    has_other_lone_edges = len(body) <= TOP_ROWS and any(once.issuperset(pair) for pair in pairs)
    lengths = [len(label) for label in labels] or [len(first[at]) for at in ends]
    alike = not pairs or (
        _shapes(first, ends) in [_shapes(body.row(at), ends) for at in range(min(len(body), 20))]
        and all(len(first[at]) <= max(lengths) + 2 for at in ends)
    )
    if not alike or (len(body) >= _FEW_ROWS and not has_other_lone_edges):
        raise InputError(f"{row} may be a header or an edge; pass --header or --no-header")
    source.assume(f"took {row} for an edge; if it is a header, pass --header")
    return False

"""Adjacency lists: a node and its neighbours on each line, or NetworkX's form of several lines."""

import itertools
import re
from collections.abc import Iterator

from gpubridge.errors import InputError, shown
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence.names import usual_ends
from gpubridge.graph.evidence.rows import are_neighbour_lists
from gpubridge.io.parsing.collector import Collector
from gpubridge.io.source import HEAD_BYTES, Source, whole
from gpubridge.io.tables import dialect, lists
from gpubridge.io.tables.grid import Record

COMES_IN_PARTS = True
_SUFFIXES = (".adjlist", ".adj")
_HEAD = re.compile(r"([^\s:,]+|[^:,\t]+)(?::|\s*->)(?:\s+|$)(.*)")  # as in "a: b, c"
_NEIGHBOUR_WITH_DATA = re.compile(r"(\(.*?\)|\S+)\s+(\{.*\})")
_DATA_ITEM = re.compile(r"""['"](\w+)['"]: *(?:np\.\w+\()?([^,})]+)""")
_INSPECTED = 5000


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    comment = source.hints.comment
    markers = ("#", "%") if comment is None else (comment,) if comment else ()
    stripped = ((line, text.strip()) for line, text in source.lines())
    return ((line, text) for line, text in stripped if text and not text.startswith(markers))


def _rows(source: Source) -> Iterator[Record]:
    top = [text for _, text in itertools.islice(_lines(source), 200)]
    has_heads = all(map(_HEAD.fullmatch, top))
    tails = [match[2] for match in map(_HEAD.fullmatch, top) if match] if has_heads else top
    has_tuples = all(text.startswith("(") for text in top)
    marks = [mark for mark in "\t;|," if not has_tuples and any(mark in text for text in tails)]
    if all(re.fullmatch(r"\d+(\t[\d ,]*)?", text) for text in top):
        marks = []  # a tab after the node, and then a list
    given = dialect.given_delimiter(source)
    splitter = dialect.Dialect(
        given or (marks[0] if marks else dialect.SPACES), has_tuples=has_tuples
    )
    for line, text in _lines(source):
        head = _HEAD.fullmatch(text) if has_heads else None
        rest = head[2].strip("[]") if head else text
        if not (marks or given or has_tuples):
            rest = rest.replace(",", " ")
        cells = [cell for cell in splitter.split(rest) if cell]
        if rest.strip(" \t;|,") and not cells:
            raise InputError(f"line {line}: can't split {shown(text)} into nodes")
        if head or cells:
            yield line, [head[1].strip(), *cells] if head else cells


def _has_data_lines(source: Source) -> bool:
    """A node and its degree, and then a neighbour and its attributes on each of so many lines."""
    lines = [text for _, text in itertools.islice(_lines(source), 200)]
    is_count = [bool(re.fullmatch(r"(\(.*\)|\S+)\s+\d+", text)) for text in lines]
    has_data = [bool(_NEIGHBOUR_WITH_DATA.fullmatch(text)) for text in lines]
    return any(has_data) and is_count[0] and all(map(max, is_count, has_data))


def matches(source: Source) -> bool:
    if source.wanted.names_ends or source.hints.header:
        return False
    if _has_data_lines(source):
        return True
    rows = [cells for _, cells in itertools.islice(_head_rows(source), _INSPECTED)]
    if not rows or any(map(usual_ends, rows[:30])) or source.wanted.weight is not None:
        return False
    is_ragged = len({len(row) for row in rows}) > 1
    has_one_row_each = len({row[0] for row in rows}) == len(rows)
    is_marked = all(
        _HEAD.fullmatch(line) for line in source.head[:50] if line and line[0] not in "#%"
    )
    if is_ragged and has_one_row_each and (source.suffix in _SUFFIXES or is_marked):
        return True
    if (
        source.suffix == ".adjlist"
        and has_one_row_each
        and all(len(set(row)) == len(row) for row in rows)
    ):
        return True
    complete = len(source.utf8) <= HEAD_BYTES and len(rows) < _INSPECTED
    return (is_ragged or is_marked) and are_neighbour_lists(rows, complete)


def _head_rows(source: Source) -> Iterator[Record]:
    """Stops early at a node's second row, which no adjacency list has."""
    seen, size = set(), 0
    try:
        for line, cells in _rows(source):
            yield line, cells
            size += len(cells)
            if cells[0] in seen or size > HEAD_BYTES:
                return
            seen.add(cells[0])
    except InputError:
        return


def read(source: Source) -> EdgeList:
    if _has_data_lines(source):
        return _read_with_data(source)
    return lists.from_rows((cells for _, cells in _rows(source)), source)


def _read_with_data(source: Source) -> EdgeList:
    collector, lines = Collector(source), _lines(source)
    for line, text in lines:
        node, _, count = text.replace("\t", " ").rpartition(" ")
        degree, node = whole(count, line), node.strip()
        collector.nodes.setdefault(node, {})
        for _ in range(degree):
            line, text = next(lines, (line, ""))
            neighbour = _NEIGHBOUR_WITH_DATA.fullmatch(text)
            if not neighbour:
                raise InputError(f"line {line}: expected {degree} neighbours of {shown(node)}")
            collector.nodes.setdefault(neighbour[1], {})
            collector.edge(node, neighbour[1], line, dict(_DATA_ITEM.findall(neighbour[2])))
    return collector.finish(False)

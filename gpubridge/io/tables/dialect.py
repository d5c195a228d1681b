"""Split lines into cells: find the delimiter, and tell comments from rows."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gpubridge.errors import InputError, shown
from gpubridge.graph.evidence.sample import is_number
from gpubridge.io.source import HEAD_BYTES, Source
from gpubridge.io.tables.grid import HEAD_ROWS, Record, names_columns, usual_width

SPACES = " "  # as a delimiter, any run of spaces and tabs
_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # where two fit equally, the rarer in prose wins
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES}
_MARKERS = ("#", "%", "//")
_EVIDENT_COMMENT = re.compile(r"(#|%|//)(\s|$|[#%/=*!-])")
_MARKED_LINE = re.compile(rb"(?:\A|[\r\n]) *((?:#|%|//)[^\s#%/=*!-][^\r\n]*)")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_TUPLE = re.compile(r"(?<!\S)\([^()]*,[^()]*\)(?!\S)")
_NETWORKX_WEIGHT = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]+)""")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    markers: tuple[str, ...] = _MARKERS
    marked_width: int = 0  # a line such as #tag is a row if it has this many cells
    has_tuples: bool = False  # labels such as (0, 1), as NetworkX writes a grid's

    def split(self, line: str) -> list[str]:
        if self.has_tuples:
            return [word.replace("\0", " ") for word in _words(_TUPLE.sub(_unspaced, line))]
        if self.delimiter == SPACES:
            return _words(line)
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]

    def is_comment(self, line: str) -> bool:
        text = line.lstrip(" \t" if self.delimiter == SPACES else " ")
        if not text.startswith(self.markers):
            return False
        return (
            not self.marked_width
            or bool(_EVIDENT_COMMENT.match(text))
            or len(self.split(text)) != self.marked_width
        )

    def records(self, lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
        """The rows that are neither blank nor comments."""
        lines = iter(lines)
        for number, line in lines:
            if self.is_comment(line):
                continue
            if self.delimiter == SPACES:
                cells = self.split(line)
            elif '"' in line:
                cells = self._quoted(number, line, lines)
            else:
                cells = [cell.strip() for cell in line.split(self.delimiter)]
            if any(cells):
                yield number, cells

    def _quoted(self, number: int, line: str, later: Iterator[tuple[int, str]]) -> list[str]:
        def continued() -> Iterator[str]:
            yield line
            yield from (text for _, text in later)
            raise csv.Error

        try:
            cells = next(csv.reader(continued(), delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(
                f"line {number}: a quote is never closed: {shown(line.strip())}"
            ) from None
        return [cell.strip() for cell in cells]


def _unspaced(match: re.Match[str]) -> str:
    return match[0].replace(" ", "\0")


def _words(line: str) -> list[str]:
    line = line.strip()
    if line.endswith("}") and (at := line.find(" {")) > 0:  # as networkx.write_edgelist writes
        weight = _NETWORKX_WEIGHT.search(line, at)
        return _words(line[:at] + " ") + ([weight[1]] if weight else [])
    if '"' in line:
        return [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(line)]
    words = [word for word in line.replace("\t", " ").split(" ") if word]
    if "#" in line:  # a remark after the edge
        return words[:2] + list(itertools.takewhile(lambda word: word[0] != "#", words[2:]))
    return words


def detect(source: Source) -> Dialect:
    comment = source.hints.comment
    markers = _MARKERS if comment is None else (comment,) if comment else ()

    def may_be_a_row(line: str) -> bool:
        is_comment = line.startswith(markers) and (comment or _EVIDENT_COMMENT.match(line))
        return bool(line.strip()) and not is_comment

    top = (line.strip(" \r\n") for _, line in source.lines())
    lines = list(itertools.islice(filter(may_be_a_row, top), HEAD_ROWS))
    unmarked = [line for line in lines if not line.startswith(markers)]
    if source.hints.delimiter is None and unmarked and all(map(_TUPLE.match, unmarked)):
        if not any("\t" in line for line in unmarked):
            return Dialect(SPACES, markers, has_tuples=True)
    dialect = Dialect(_delimiter(unmarked if len(unmarked) > 1 else lines, source), markers)
    if comment is not None:
        return dialect
    return Dialect(dialect.delimiter, markers, _marked_width(lines, dialect, source))


def given_delimiter(source: Source) -> str | None:
    if (given := source.hints.delimiter) is None:
        return None
    given = _DELIMITER_NAMES.get(given, given)
    if len(given) != 1 or given in '"\r\n':
        raise InputError(f"the delimiter must be one character, 'tab' or 'space', not {given!r}")
    return given


def _delimiter(lines: list[str], source: Source) -> str:
    if given := given_delimiter(source):
        return given
    splits = {mark: [Dialect(mark).split(line) for line in lines] for mark in _DELIMITERS}

    def fit(delimiter: str) -> tuple[bool, int]:
        rows = splits[delimiter]
        width = usual_width(rows)
        regular = sum(len(cells) == width and sum(map(bool, cells)) > 1 for cells in rows)
        headed = any(
            names_columns(cells, source) and width - 1 <= len(cells) <= width for cells in rows[:30]
        )
        return headed, regular

    best = max(_DELIMITERS, key=fit)
    words = splits[SPACES]
    words_end_in_numbers = all(is_number(cells[-1]) for cells in words if cells)
    if fit(SPACES) == fit(best) and usual_width(words) > max(usual_width(splits[best]), 2):
        # "1 2<tab>0.5" and "a b 0,5" are both three words.
        numbers_beside_tabs = best == "\t" and all(map(is_number, words[-1]))
        one_comma = all(cells[-1].isdigit() and len(cells) <= 2 for cells in splits[best])
        if numbers_beside_tabs or (best == "," and one_comma and words_end_in_numbers):
            return SPACES
    # Titles and names with spaces can make words look regular. A real delimiter is on most lines.
    if best == SPACES and not fit(SPACES)[0] and not words_end_in_numbers:
        for mark in (";", ","):
            if 2 * sum(len(cells) > 1 for cells in splits[mark]) > len(lines):
                return mark
    return best


def _marked_width(lines: list[str], dialect: Dialect, source: Source) -> int:
    """Lines such as #tag are rows where labels are text and other signs point that way."""
    rows = [dialect.split(line) for line in lines]
    plain = [
        cells for line, cells in zip(lines, rows, strict=True) if not line.startswith(_MARKERS)
    ]
    width = usual_width(plain) or usual_width(rows)
    if not any(marker[:1].encode() in source.utf8 for marker in _MARKERS):
        return 0
    last_marker = max(source.utf8.rfind(marker.encode()) for marker in _MARKERS)
    marked = _MARKED_LINE.finditer(source.utf8, 0, last_marker + HEAD_BYTES)
    found = []
    for match in itertools.islice(marked, 10 * HEAD_ROWS):
        cells = dialect.split(match[1].decode())
        if len(cells) == width and not names_columns(cells, source):
            found.append((match.start(1), cells))
    below_any_header = plain[1:] or plain
    first_cells = [cells[0] for cells in below_any_header if cells]
    if not found or (first_cells and all(map(is_number, first_cells))):
        return 0
    if not plain or any(cell.startswith(_MARKERS) for cells in rows for cell in cells[1:]):
        return width
    first_plain = re.search(rb"(?:\A|[\r\n]) *[^\s#%/]", source.utf8)
    last_at, last = found[-1]
    example, marker = shown(dialect.delimiter.join(last)), last[0][:1]
    if first_plain and last_at > first_plain.start():
        source.assume(
            f"read lines such as {example} as edges; if they are comments, pass --comment '{marker}'"
        )
        return width
    source.assume(f"read lines such as {example} as comments; if they are edges, pass --comment ''")
    return 0

"""The words and signs of Graphviz's DOT language."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpubridge.errors import InputError, shown
from gpubridge.io.source import Source

ID, END = "a name", "the end of the file"
GAP = r"(?:\s|//[^\n]*+|\#[^\n]*+|/\*(?s:.*?)\*/)*+"
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_TOKEN = re.compile(
    GAP
    + r"""(?: (?P<sign> -> | -- | [{}\[\];,=:+<] )
    | (?P<bare> [A-Za-z_\x80-\U0010ffff] [\w\x80-\U0010ffff]*+ | -? (?:\.\d+ | \d+ (?:\.\d*)?) (?:[eE][-+]?\d+)? )
    | " (?P<quoted> (?:[^"\\] | \\[\s\S])*+ ) "
    | (?P<end> \Z ) )""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\([\s\S])")
_ANGLE = re.compile("[<>]")


class Token(NamedTuple):
    kind: str  # ID, END, or the keyword or sign itself
    text: str
    at: int
    is_markup: bool = False


def tokens(source: Source) -> Iterator[Token]:
    text, at = source.text, 0
    while match := _TOKEN.match(text, at):
        kind, at = match.lastgroup or "", match.end()
        word, start = match[kind], match.start(kind)
        if kind == "end":
            while True:
                yield Token(END, "", start)
        elif kind == "quoted":
            yield Token(ID, _ESCAPE.sub(_unescaped, word) if "\\" in word else word, start)
        elif word == "<":
            at = _end_of_markup(source, start)
            yield Token(ID, text[start + 1 : at - 1], start, is_markup=True)
        elif kind == "sign" or word.lower() in _KEYWORDS:
            yield Token(word.lower(), word, start)
        else:
            yield Token(ID, word, start)
    at += len(re.match(GAP, text[at:])[0])  # type: ignore[index]
    found = text[at : at + 100].partition("\n")[0]
    raise InputError(f"{source.place_of(at)}: cut off or malformed at {shown(found)}")


def _unescaped(match: re.Match[str]) -> str:
    """Only a quote is escaped, and a line's end, which joins two lines."""
    return {'"': '"', "\n": ""}.get(match[1], match[0])


def _end_of_markup(source: Source, start: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(source.text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise InputError(f"{source.place_of(start)}: a < is never closed")

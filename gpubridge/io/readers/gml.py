"""GML. NetworkX refuses repeated edges and labels, and igraph is not permissively licensed."""

import html
import re
from typing import Any

from gpubridge.errors import InputError, shown
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.collector import Attributes, Collector
from gpubridge.io.source import MAX_DEPTH, Source

_GAP = r"(?:\s|#[^\n]*)*+"
_ITEM = re.compile(rf'{_GAP}(?:(\])|([^\s\[\]"]++){_GAP}(?:(\[)|"([^"]*)"|([^\s\[\]"]+)))')
_ENTITY = re.compile(r"&#?\w{1,10};")
_SIGNATURE = re.compile(r'(?i)(?:#.*\n|\w+\s+(?:"[^"]*"|[-+.\d]+)\s+){0,50}+graph\s*\[')


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def read(source: Source) -> EdgeList:
    reader, text, at = _Reader(source), source.text, 0
    while item := _ITEM.match(text, at):
        closes, key, opens, quoted, bare = item.groups()
        at = item.end()
        if opens:
            reader.open(key, item.start(2))
        elif closes:
            reader.close(at)
        else:
            reader.set(key, _number(bare) if quoted is None else _unescape(quoted), item.start(2))
    if rest := re.sub(_GAP, "", text[at:], count=1):
        line = rest.partition("\n")[0]
        raise reader.error(len(text) - len(rest), f"cut off or malformed at {shown(line)}")
    if reader.path or not reader.graphs:
        raise reader.error(at, "the file ends before the graph's closing ]")
    if reader.graphs > 1:
        source.assume(f"read only the first of its {reader.graphs} graphs")
    return reader.collector.finish(reader.directed, strict=True)


class _Reader:
    """`at` is an offset in the text."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.collector = Collector(source, source.place_of)
        self.path: list[str] = []  # the keys of the open blocks
        self._blocks: list[tuple[int, Attributes]] = [(0, {})]
        self.graphs, self.directed = 0, False

    def error(self, at: int, fault: str) -> InputError:
        return InputError(f"{self._source.place_of(at)}: {fault}")

    def open(self, key: str, at: int) -> None:
        self.path.append(key.lower())
        self._blocks.append((at, {}))
        if len(self.path) > MAX_DEPTH:
            raise self.error(at, f"nested past the limit of {MAX_DEPTH} levels")

    def set(self, key: str, value: Any, at: int) -> None:
        if not key[0].isalpha() and key[0] != "_":
            raise self.error(at, f"expected a key, found {shown(key)}")
        _, values = self._blocks[-1]
        values.setdefault(key, value)

    def close(self, at: int) -> None:
        if not self.path:
            raise self.error(at, "a ] closes nothing")
        start, values = self._blocks.pop()
        if not self.graphs:
            self._take(start, values)
        if self.path.pop() == "graph" and not self.path:
            self.graphs += 1

    def _take(self, at: int, values: Attributes) -> None:
        if self.path == ["graph"]:
            self.directed = _flag(values.get("directed", 0))
        elif self.path == ["graph", "node"]:
            self.collector.node(_id(values.pop("id", None)), at, values)
        elif self.path == ["graph", "node", "graphics"]:
            for axis in filter(values.__contains__, "xy"):
                self._blocks[-1][1].setdefault(axis, values[axis])
        elif self.path == ["graph", "edge"]:
            own = _flag(values.pop("directed")) if "directed" in values else None
            key = values.pop("key", None)
            src, dst = (_id(values.pop(end, None)) for end in ("source", "target"))
            self.collector.edge(src, dst, at, values, own, key)


def _unescape(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def _number(word: str) -> Any:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            pass
    return word


def _id(value: Any) -> str | None:
    return None if value is None else str(value)


def _flag(value: Any) -> bool:
    return str(value).lower() in ("1", "1.0", "true")

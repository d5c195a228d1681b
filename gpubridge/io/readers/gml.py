"""GML. NetworkX refuses repeated edges and labels, and igraph is not permissively licensed."""

import html
import re
from typing import Any

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.collector import Attributes, Collector
from gpubridge.io.source import MAX_DEPTH, Source, shown

_GAP = r"(?:\s|#[^\n]*)*+"
_ITEM = re.compile(rf'{_GAP}(?:(\])|([^\s\[\]"]++){_GAP}(?:(\[)|"([^"]*)"|([^\s\[\]"]+)))')
_ENTITY = re.compile(r"&#?\w{1,10};")
_SIGNATURE = re.compile(r'(?i)(?:#.*\n|\w+\s+(?:"[^"]*"|[-+.\d]+)\s+){0,50}+graph\s*\[')


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def read(source: Source) -> EdgeList:
    text, collector = source.text, Collector(source, source.place_of)
    path: list[str] = []
    blocks: list[tuple[int, Attributes]] = [(0, {})]
    graphs, directed, at = 0, False, 0
    while item := _ITEM.match(text, at):
        closes, key, opens, quoted, bare = item.groups()
        at = item.end()
        if opens:
            path.append(key.lower())
            blocks.append((item.start(2), {}))
            if len(path) > MAX_DEPTH:
                raise InputError(
                    f"{source.place_of(at)}: nested past the limit of {MAX_DEPTH} levels"
                )
        elif not closes:
            if not key[0].isalpha() and key[0] != "_":
                raise InputError(
                    f"{source.place_of(item.start(2))}: expected a key, found {shown(key)}"
                )
            blocks[-1][1].setdefault(key, _number(bare) if quoted is None else _unescape(quoted))
        elif not path:
            raise InputError(f"{source.place_of(at)}: a ] closes nothing")
        else:
            start, values = blocks.pop()
            if path == ["graph"]:
                directed = _flag(values.get("directed", 0)) if not graphs else directed
                graphs += 1
            elif path == ["graph", "node"] and not graphs:
                collector.node(_id(values.pop("id", None)), start, values)
            elif path == ["graph", "edge"] and not graphs:
                own = _flag(values.pop("directed")) if "directed" in values else None
                values.pop("key", None)
                src, dst = (_id(values.pop(end, None)) for end in ("source", "target"))
                collector.edge(src, dst, start, values, own)
            path.pop()
    if rest := text[at:][re.match(_GAP, text[at:]).end() :]:  # type: ignore[union-attr]
        raise InputError(
            f"{source.place_of(len(text) - len(rest))}: cut off or malformed at {shown(rest.split(chr(10))[0])}"
        )
    if path or not graphs:
        raise InputError(f"{source.place_of(at)}: the file ends before the graph's closing ]")
    if graphs > 1:
        source.assume(f"read only the first of its {graphs} graphs")
    return collector.finish(directed, strict=True)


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

"""GDF, of GUESS and Gephi: a table of nodes under `nodedef>`, and one of edges under `edgedef>`."""

import re
from typing import Any, NamedTuple

from gpubridge.errors import InputError, shown
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.collector import Attributes, Collector, typed_value
from gpubridge.io.source import Source

_SIGNATURE = re.compile(r"(?i)(?:#.*\n)*(node|edge)def\s*>")
_SECTION = re.compile(r"(?i)(node|edge)def\s*>(.*)")
# In either kind of quotes, or bare. An apostrophe inside a name opens nothing.
_CELL = re.compile(
    r"""(?x) [ \t]*+
    (?: " ((?: [^"] | "" | "(?![ \t]*+(?:,|$)) )*+) " | ' ((?: [^'] | '(?![ \t]*+(?:,|$)) )*+) ' | ([^,]*+) )
    [ \t]*+ (?:,|$)"""
)
_DEFINITION = re.compile(
    r"""(?ix) (.*?) (?:\s+ (varchar|string|text|boolean|double|float|integer|int|tinyint|bigint|long)
    (?:\s*\(\d+\))? )? (?:\s+default\s+(.*))?"""
)
_TYPES = {"tinyint": "int", "bigint": "int"}
_USUAL_TYPES = dict.fromkeys(("x", "y", "width", "height", "weight"), "double")


class _Column(NamedTuple):
    name: str
    kind: str
    default: str


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def read(source: Source) -> EdgeList:
    collector, of_nodes = Collector(source), True
    columns: list[_Column] = []
    for line, text in source.lines():
        text = text.strip()
        if section := _SECTION.fullmatch(text):
            of_nodes = section[1].lower() == "node"
            columns = [_column(cell) for cell in _cells(section[2])]
        elif not text or text.startswith("# " if columns else "#"):
            continue
        elif not columns:
            raise InputError(f"line {line}: expected nodedef>, found {shown(text)}")
        elif of_nodes:
            (node,), values = _row(text, line, columns, 1)
            collector.node(node, line, values)
        else:
            (src, dst), values = _row(text, line, columns, 2)
            directed = str(values.pop("directed", "")).lower() in ("true", "1")
            collector.edge(src, dst, line, values, directed)
    if of_nodes:
        raise InputError("there is no edgedef> line in it")
    return collector.finish(False, weight_defaults=True)


def _cells(text: str) -> list[str]:
    if '"' not in text and "'" not in text:
        return [cell.strip() for cell in text.split(",")]
    cells, at = [], 0
    while at < len(text) and (cell := _CELL.match(text, at)):
        doubled, single, bare = cell.groups()
        cells.append(
            doubled.replace('""', '"') if doubled is not None else single or (bare or "").strip()
        )
        at = cell.end()
    return cells


def _column(definition: str) -> _Column:
    parts = _DEFINITION.fullmatch(" ".join(definition[:500].split()))
    name, kind, default = parts.groups("") if parts else (definition, "", "")
    name = name.strip("'\"")
    name = name.lower() if name.lower() in ("label", "weight", "directed") else name
    kind = _TYPES.get(kind.lower(), kind.lower()) or _USUAL_TYPES.get(name, "")
    return _Column(name, kind, default.strip("'\""))


def _row(text: str, line: int, columns: list[_Column], n_ids: int) -> tuple[list[str], Attributes]:
    cells = _cells(text)
    if any(cells[len(columns) :]):
        raise InputError(
            f"line {line}: {len(cells)} cells where {len(columns)} are defined; "
            "put text that holds a comma in quotes"
        )
    if len(cells) < n_ids or not all(cells[:n_ids]):
        raise InputError(f"line {line}: a node's name is missing in {shown(text)}")
    values: dict[str, Any] = {}
    for at, column in enumerate(columns[n_ids:], n_ids):
        if cell := (cells[at] if at < len(cells) else "") or column.default:
            values[column.name] = typed_value(cell, column.kind)
    return cells[:n_ids], values

"""XML through expat, as a stream. Entities are refused, and nothing is fetched."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from gpubridge.errors import InputError
from gpubridge.io.source import MAX_DEPTH, Source


@dataclass(slots=True)
class Element:
    tag: str  # without its prefix: writers mistype and change namespaces
    attributes: dict[str, str]
    line: int
    pieces: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)  # for its children to fill

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()


Handler = Callable[[Element, list[Element]], None]  # an element, and its ancestors


def is_xml(source: Source) -> bool:
    return bool(re.match(r"(?i)<(\?xml|!--|!DOCTYPE|html|(\w+:)?(graphml|gexf)\b)", source.opening))


def graph_root(source: Source) -> str | None:
    uncommented = re.sub(r"(?s)<!--.*?(-->|\Z)", "", source.opening)
    root = re.search(r"<(?:\w+:)?(gexf|graphml)\b", uncommented)
    return root[1] if root else None


def parse(source: Source, root: str, opened: Handler, closed: Handler) -> None:
    data = source.utf8.lstrip()
    skipped = source.utf8.count(b"\n", 0, len(source.utf8) - len(data))
    parser = expat.ParserCreate("UTF-8")
    parser.buffer_text = True
    stack: list[Element] = []

    def refuse(fault: str) -> InputError:
        return InputError(f"line {parser.CurrentLineNumber + skipped}: {fault}")

    def start(name: str, attributes: dict[str, str]) -> None:
        element = Element(name.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        if not stack and element.tag != root:
            raise refuse(f"this XML is <{name[:40]}>, not GraphML or GEXF")
        if len(stack) >= MAX_DEPTH:
            raise refuse(f"nested past the limit of {MAX_DEPTH} levels")
        opened(element, stack)
        stack.append(element)

    def entity(*_: object) -> None:
        raise refuse("XML entities are not expanded; write their text out")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: closed(stack.pop(), stack)
    parser.CharacterDataHandler = lambda text: stack[-1].pieces.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        fault = expat.ErrorString(error.code)
        raise InputError(
            f"line {error.lineno + skipped}: the XML is cut off or malformed ({fault})"
        ) from None


def owner(ancestors: list[Element]) -> Element | None:
    """The nearest node, edge or graph."""
    return next((e for e in reversed(ancestors) if e.tag in ("node", "edge", "graph")), None)

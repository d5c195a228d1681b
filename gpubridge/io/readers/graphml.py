"""GraphML, with nested graphs flattened and yEd's labels and places read."""

from typing import Any

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.collector import Collector, typed_value
from gpubridge.io.parsing.xml_events import Element, graph_root, is_xml, owner, parse
from gpubridge.io.source import Source


def matches(source: Source) -> bool:
    """Also XML of no known kind, which `read` then names."""
    return is_xml(source) and graph_root(source) in ("graphml", None)


def read(source: Source) -> EdgeList:
    reader = _Reader(source)
    parse(source, "graphml", reader.opened, reader.closed)
    if not reader.graphs:
        raise InputError("there is no <graph> in it")
    if reader.graphs > 1:
        source.assume(f"read only the first of its {reader.graphs} graphs")
    return reader.collector.finish(reader.directed)


def _is_directed(graph: Element | None) -> bool:
    return (
        graph is not None and graph.attributes.get("edgedefault", "").strip().lower() == "directed"
    )


class _Reader:
    def __init__(self, source: Source) -> None:
        self.collector = Collector(source)
        self.graphs, self.directed = 0, False
        self._keys: dict[str, tuple[str, str]] = {}  # name and type by id
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}

    def opened(self, element: Element, ancestors: list[Element]) -> None:
        if element.tag == "graph" and len(ancestors) == 1:
            self.graphs += 1
            self.directed = _is_directed(element) if self.graphs == 1 else self.directed
        elif element.tag == "hyperedge":
            raise InputError(f"line {element.line}: hyperedges are not supported")
        elif element.tag in self._defaults and ancestors[-1].tag == "graph" and self.graphs == 1:
            element.values.update(self._defaults[element.tag])
            if element.tag == "node":
                self.collector.node(element.attributes.get("id"), element.line, element.values)

    def closed(self, element: Element, ancestors: list[Element]) -> None:
        get = element.attributes.get
        if element.tag == "default":
            ancestors[-1].values["default"] = element.text
        elif element.tag == "key":
            key = get("id", "")
            name, kind = get("attr.name", key), get("attr.type", "")
            self._keys[key] = name, kind
            for scope, defaults in self._defaults.items():
                if element.values.get("default") and get("for", "all") in (scope, "all"):
                    defaults[name] = typed_value(element.values["default"], kind)
        elif element.tag == "data":
            name, kind = self._keys.get(get("key", ""), (get("key", ""), ""))
            if element.text or kind not in ("", "string"):
                ancestors[-1].values[name] = typed_value(element.text, kind)
        elif element.tag == "NodeLabel" and element.text and (node := owner(ancestors)):
            node.values.setdefault("label", element.text)
        elif element.tag == "Geometry" and (node := owner(ancestors)):
            for axis in filter(get, "xy"):
                node.values.setdefault(axis, typed_value(get(axis, ""), "double"))
        elif element.tag == "edge" and ancestors[-1].tag == "graph" and self.graphs == 1:
            own = get("directed", "").strip().lower()
            directed = own in ("true", "1") if own else _is_directed(ancestors[-1])
            edge_key = get("id")  # NetworkX keeps a parallel edge's key here, in its data, or both
            if edge_key is None or str(element.values.get("key")) == edge_key:
                edge_key = element.values.pop("key", None)
            self.collector.edge(
                get("source"), get("target"), element.line, element.values, directed, edge_key
            )

"""GEXF 1.0 to 1.3. A dynamic graph is read as the union of all its times."""

from typing import Any

from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.collector import Collector, typed_value
from gpubridge.io.parsing.xml_events import Element, graph_root, is_xml, owner, parse
from gpubridge.io.source import Source

_OWN = {"label": "string", "weight": "double"}  # the attributes that need no declaration


def matches(source: Source) -> bool:
    return is_xml(source) and graph_root(source) == "gexf"


def read(source: Source) -> EdgeList:
    reader = _Reader(source)
    parse(source, "gexf", reader.opened, reader.closed)
    return reader.collector.finish(reader.directed, weight_defaults=True)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.collector, self.directed, self._source = Collector(source), False, source
        self._keys: dict[tuple[str, str], tuple[str, str]] = {}  # title and type by class and id
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}

    def opened(self, element: Element, ancestors: list[Element]) -> None:
        get = element.attributes.get
        if element.tag == "graph":
            self.directed = get("defaultedgetype", "").lower() == "directed"
            if get("mode") == "dynamic":
                self._source.assume(
                    "a dynamic graph: all times were merged, with each value's last"
                )
        elif element.tag in self._defaults:
            element.values.update(self._defaults[element.tag])
            element.values.update(
                {
                    key: typed_value(get(key, ""), kind)
                    for key, kind in _OWN.items()
                    if get(key) is not None
                }
            )
            if element.tag == "node":
                self.collector.node(get("id"), element.line, element.values)

    def closed(self, element: Element, ancestors: list[Element]) -> None:
        get = element.attributes.get
        if element.tag == "default":
            ancestors[-1].values["default"] = element.text
        elif element.tag == "attribute":
            scope = ancestors[-1].attributes.get("class", "node")
            key = get("id", "")
            title, kind = get("title", key), get("type", "")
            self._keys[scope, key] = title, kind
            if element.values.get("default") and scope in self._defaults:
                self._defaults[scope][title] = typed_value(element.values["default"], kind)
        elif element.tag == "attvalue" and (item := owner(ancestors)):
            key = get("for", get("id", ""))
            title, kind = self._keys.get((item.tag, key), (key, ""))
            item.values[title] = typed_value(get("value", ""), kind)
        elif element.tag == "position" and ancestors[-1].tag == "node":
            for axis in filter(get, "xy"):
                ancestors[-1].values.setdefault(axis, typed_value(get(axis, ""), "double"))
        elif element.tag == "edge":
            directed = get("type", "").lower() == "directed" if get("type") else None
            key = element.values.pop("networkx_key", get("id"))
            self.collector.edge(
                get("source"), get("target"), element.line, element.values, directed, key
            )

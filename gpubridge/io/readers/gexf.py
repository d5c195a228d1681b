"""GEXF 1.0 to 1.3. A dynamic graph is read as the union of all its times."""

from typing import Any

from gpubridge.graph.edge_list import EdgeList
from gpubridge.io import looks
from gpubridge.io.parsing.collector import Collector, typed_value
from gpubridge.io.parsing.xml_events import Element, graph_root, is_xml, owner, parse
from gpubridge.io.source import Source

_OWN = {"label": "string", "weight": "double"}  # the attributes that need no declaration
_LOOKS = {  # by element, what each of its attributes is kept as
    "position": {"x": looks.X, "y": looks.Y, "z": looks.Z},
    "size": {"value": looks.SIZE},
    "thickness": {"value": looks.THICKNESS},
    "shape": {"value": looks.SHAPE, "uri": looks.URI},
    "color": {"hex": looks.COLOUR, "a": looks.OPACITY},
}


def matches(source: Source) -> bool:
    return is_xml(source) and graph_root(source) == "gexf"


def read(source: Source) -> EdgeList:
    reader = _Reader(source)
    parse(source, "gexf", reader.opened, reader.closed)
    return reader.collector.finish(reader.directed, weight_defaults=True)


def _looks_of(element: Element) -> dict[str, Any]:
    given, kind = element.attributes, "string" if element.tag == "shape" else "double"
    found = {
        look: given[name] if look == looks.COLOUR else typed_value(given[name], kind)
        for name, look in _LOOKS[element.tag].items()
        if given.get(name)
    }
    if element.tag == "color" and looks.COLOUR not in found:
        channels = [typed_value(given.get(name, "0"), "double") for name in "rgb"]
        if all(isinstance(each, float) and 0 <= each <= 255 for each in channels):
            found[looks.COLOUR] = "#{:02x}{:02x}{:02x}".format(*map(round, channels))
    if found.get(looks.Z) == 0:
        del found[looks.Z]
    return found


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
        elif element.tag in _LOOKS and ancestors[-1].tag in self._defaults:
            ancestors[-1].values.update(_looks_of(element))
        elif element.tag == "node":
            for axis, look in (("x", looks.X), ("y", looks.Y)):
                if look in element.values and axis not in element.values:
                    element.values[axis] = element.values.pop(look)
        elif element.tag == "edge":
            directed = get("type", "").lower() == "directed" if get("type") else None
            if get("kind"):
                element.values[looks.KIND] = get("kind")
            key = element.values.pop("networkx_key", get("id"))
            self.collector.edge(
                get("source"), get("target"), element.line, element.values, directed, key
            )

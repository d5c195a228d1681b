"""The rules of the GEXF 1.2, GEXF 1.3 and GraphML schemas, for the elements that we write."""

import re
from xml.etree import ElementTree

TEXT, TOKEN = r"(?s).*", r"[\w.:-]+"
FLOAT, SIZE = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
CHANNEL = r"25[0-5]|2[0-4]\d|1?\d?\d"
# As Java parses a value of each type, since the schemas leave that to the reader.
VALUES = {
    "long": r"-?\d+",
    "double": f"{FLOAT}|-?Infinity",
    "boolean": "true|false",
    "string": TEXT,
}
NODE_SHAPES, EDGE_SHAPES = "disc|square|triangle|diamond|image", "solid|dotted|dashed|double"

# By element: its children in their order, its required attributes, and its optional ones.
GEXF = {
    "gexf": ("graph ", {"version": r"1\.[23]"}, {}),
    "graph": (
        "(attributes )*nodes edges ",
        {},
        {"defaultedgetype": "(un)?directed", "mode": "static"},
    ),
    "attributes": ("(attribute )*", {"class": "node|edge"}, {}),
    "attribute": ("", {"id": TEXT, "title": TEXT, "type": "|".join(VALUES)}, {}),
    "nodes": ("(node )*", {}, {}),
    "edges": ("(edge )*", {}, {}),
    "node": (
        "(attvalues )?(viz:color )?(viz:position )?(viz:size )?(viz:shape )?",
        {"id": TEXT},
        {"label": TEXT},
    ),
    "edge": (
        "(attvalues )?(viz:color )?(viz:thickness )?(viz:shape )?",
        {"id": TEXT, "source": TEXT, "target": TEXT},
        {"weight": FLOAT, "label": TEXT, "kind": TEXT},
    ),
    "attvalues": ("(attvalue )*", {}, {}),
    "attvalue": ("", {"for": TEXT, "value": TEXT}, {}),
    "viz:color": ("", dict.fromkeys("rgb", CHANNEL), {"a": r"0\.\d+|1\.0"}),
    "viz:position": ("", dict.fromkeys("xyz", FLOAT), {}),
    "viz:size": ("", {"value": SIZE}, {}),
    "viz:thickness": ("", {"value": SIZE}, {}),
    "viz:shape": ("", {"value": f"{NODE_SHAPES}|{EDGE_SHAPES}"}, {"uri": TEXT}),
}
GEXF_NAMESPACES = {"1.2": "http://www.gexf.net/1.2draft", "1.3": "http://gexf.net/1.3"}


def graphml_rules(name):
    return {
        "graphml": ("(key )*graph ", {}, {}),
        "key": (
            "",
            {"id": TOKEN, "for": "node|edge|all", "attr.name": name, "attr.type": "|".join(VALUES)},
            {},
        ),
        "graph": ("(node |edge )*", {"edgedefault": "(un)?directed"}, {}),
        "node": ("(data )*", {"id": name}, {}),
        "edge": ("(data )*", {"source": name, "target": name}, {}),
        "data": ("", {"key": TOKEN}, {}),
    }


def _checked(root, namespace, rules):
    for element in root.iter():
        assert element.tag.startswith((f"{{{namespace}}}", f"{{{namespace}/viz}}")), element.tag
        element.tag = element.tag.removeprefix(f"{{{namespace}}}").replace(
            f"{{{namespace}/viz}}", "viz:"
        )
    for element in root.iter():
        children, required, optional = rules[element.tag]
        assert re.fullmatch(children, "".join(f"{child.tag} " for child in element)), element.tag
        assert required.keys() <= element.attrib.keys() <= (required | optional).keys(), (
            element.attrib
        )
        for name, value in element.attrib.items():
            assert re.fullmatch((required | optional)[name], value), (element.tag, name, value)
    nodes = _unique(node.get("id") for node in root.iter("node"))
    assert {edge.get(end) for edge in root.iter("edge") for end in ("source", "target")} <= nodes
    return root


def _unique(items):
    items = list(items)
    assert len(set(items)) == len(items), items
    return set(items)


def _check_values(values, types):
    _unique(key for key, _ in values)
    for key, value in values:
        assert re.fullmatch(VALUES[types[key]], value), (key, value)
        assert types[key] != "long" or -(2**63) <= int(value) < 2**63


def valid_gexf(path):
    """Its root, with plain tags."""
    root = ElementTree.parse(path).getroot()
    _checked(root, GEXF_NAMESPACES[root.get("version")], GEXF)
    _unique(edge.get("id") for edge in root.iter("edge"))
    assert root.get("version") == "1.3" or root.find(".//edge[@kind]") is None
    for scope, shapes in (("node", NODE_SHAPES), ("edge", EDGE_SHAPES)):
        declared = root.findall(f"graph/attributes[@class='{scope}']/attribute")
        _unique(each.get("id") for each in declared)
        types = {each.get("id"): each.get("type") for each in declared}
        for item in root.iter(scope):
            _check_values(
                [(each.get("for"), each.get("value")) for each in item.iter("attvalue")], types
            )
            assert all(re.fullmatch(shapes, each.get("value")) for each in item.iter("viz:shape"))
    return root


def valid_graphml(path, names=TOKEN):
    """Its root, with plain tags. The schema wants each id and attribute name to be one token."""
    root = ElementTree.parse(path).getroot()
    _checked(root, "http://graphml.graphdrawing.org/xmlns", graphml_rules(names))
    _unique(key.get("id") for key in root.iter("key"))
    for scope in ("node", "edge"):
        keys = [key for key in root.iter("key") if key.get("for") in (scope, "all")]
        types = {key.get("id"): key.get("attr.type") for key in keys}
        for item in root.iter(scope):
            _check_values([(data.get("key"), data.text or "") for data in item], types)
    return root

"""JSON: node-link (NetworkX, D3, graphology, JSON Graph, Cytoscape.js), or a table or matrix."""

import functools
import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.errors import InputError, shown
from gpubridge.graph import columns
from gpubridge.graph.edge_list import EdgeList, Table
from gpubridge.graph.evidence.names import usual_ends
from gpubridge.graph.listed import details_table
from gpubridge.io.parsing import json_tables
from gpubridge.io.parsing.collector import Attributes, Collector
from gpubridge.io.source import MAX_DEPTH, Source

_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?')
_SIGNATURE = re.compile(r'\{\s*["}]|\[\s*(\{\s*"|\[|\]\s*$)')
HAS_COLUMNS = COMES_IN_PARTS = True


def matches(source: Source) -> bool:
    if _SIGNATURE.match(source.opening):
        return True
    # It is malformed, so let the reader say where.
    return source.suffix == ".json" and bool(re.search(r"(?m)^[{\[]", source.opening))


def read(source: Source) -> EdgeList:
    document = load(source)
    if (table := json_tables.edges_if_table(document, source.wanted)) is not None:
        return table
    graph = _graph_object(document)
    links = next((graph[key] for key in ("links", "edges") if key in graph), None)
    nodes = graph.get("nodes", graph.get("items", []))
    if isinstance(nodes, dict):
        nodes = [
            {"id": key, **(value if isinstance(value, dict) else {})}
            for key, value in nodes.items()
        ]
    if not isinstance(links, list) or not isinstance(nodes, list):
        raise InputError(
            "expected node-link JSON, with lists called 'nodes' and 'links' or 'edges'"
        )
    collector = Collector(source, lambda at: f"link {at}" if at >= 0 else f"node {~at}")
    has_ids = _add_nodes(collector, nodes)
    rows = [_link(link, at, source) for at, link in enumerate(links)]
    ends_used = {end for row in rows for end in row[:2]}
    resolve = (not has_ids and _by_names(collector.nodes, ends_used, source)) or _resolver(
        collector.nodes, ends_used
    )
    for at, (src, dst, values) in enumerate(rows):
        own = False if values.pop("undirected", None) is True else values.pop("directed", None)
        collector.edge(
            resolve.get(src, src),
            resolve.get(dst, dst),
            at,
            values,
            own if isinstance(own, bool) else None,
        )
    options = graph.get("options")
    declared = graph.get(
        "directed", isinstance(options, dict) and options.get("type") in ("directed", "mixed")
    )
    edges = collector.finish(str(declared).lower() in ("true", "1"))
    is_a_table = isinstance(document, list) and "nodes" not in graph
    if is_a_table and links and all(isinstance(link, dict) for link in links):
        as_table = functools.partial(details_table, links, None, len(links))
        if ends := tuple(name for name in links[0] if name not in rows[0][2])[:2]:
            edges.table = Table(as_table, ends)
    edges.is_multigraph = not is_a_table and graph.get("multigraph") is not False
    return edges


def read_frame(source: Source) -> pd.DataFrame:
    return json_tables.as_frame(load(source))


def load(source: Source) -> Any:
    text = source.text
    _check_depth(text)
    decoder, documents, at = json.JSONDecoder(), [], 0
    try:
        while start := re.compile(r"\S").search(text, at):  # JSON Lines has one document a row
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
        if re.search(r"(?i)\\ud[89a-f]", text):
            json.dumps(documents, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: the JSON is cut off or malformed ({error.msg})"
        ) from None
    except ValueError as error:  # half a surrogate pair, or a number of thousands of digits
        raise InputError(f"the JSON holds a value that can't be read ({error})") from None
    return documents[0] if len(documents) == 1 else documents


def _check_depth(text: str) -> None:
    bare = np.frombuffer(_STRING.sub("", text).encode(), np.uint8)
    marks = bare[np.isin(bare, list(b"[]{}\n"))]
    opens, closes = np.isin(marks, list(b"[{")), np.isin(marks, list(b"]}"))
    too_deep = np.cumsum(opens.astype(np.int8) - closes) > MAX_DEPTH
    if too_deep.any():
        line = np.count_nonzero(marks[: too_deep.argmax()] == ord("\n")) + 1
        raise InputError(f"line {line}: nested past the limit of {MAX_DEPTH} levels")


def _graph_object(document: Any) -> Attributes:
    if isinstance(document, list):
        if len(document) != 1 or "nodes" not in _lower_keys(document[0]):
            return {"links": document}
        document = document[0]
    graph = _lower_keys(document)
    if "links" in graph or "edges" in graph:
        return graph
    if isinstance(elements := graph.get("elements"), list):  # Cytoscape.js, nodes and edges mixed
        links = [item for item in elements if "source" in _flat(item)]
        return {"links": links, "nodes": [item for item in elements if "source" not in _flat(item)]}
    usual = (graph[key] for key in ("elements", "graph", "graphs", "data") if graph.get(key))
    inner = next(usual, None) or json_tables.wrapped_graph(graph)
    return graph if inner is None else graph | _graph_object(inner)


def _lower_keys(value: Any) -> Attributes:
    if not isinstance(value, dict):
        return {}
    return {key.strip().lower(): item for key, item in value.items()}


def _flat(item: Any) -> Attributes:
    """An item's own values, and those that some writers keep one level down."""
    if not isinstance(item, dict):
        return {}
    values = {key.strip(): value for key, value in item.items()}
    for key in ("data", "attributes", "metadata"):
        if isinstance(values.get(key), dict):
            values = values.pop(key) | values
    return values


def _hashable(value: Any) -> Hashable:
    if isinstance(value, dict):  # D3 replaces a link's ends by the nodes themselves
        return _hashable(
            next((value[key] for key in ("id", "name", "index") if key in value), None)
        )
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _add_nodes(collector: Collector, nodes: list[Any]) -> bool:
    """Whether they have ids. If not, they go by their positions."""
    rows = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    key = next((key for key in ("id", "Id", "ID", "key") if any(key in row for row in rows)), None)
    for at, row in enumerate(rows):
        values = {
            name: value
            for name, value in row.items()
            if name != key and not isinstance(value, dict | list)
        }
        collector.node(at if key is None else _hashable(row.get(key)), ~at, values)
    return key is not None


def _link(link: Any, at: int, source: Source) -> tuple[Hashable, Hashable, Attributes]:
    if isinstance(link, list) and len(link) > 1:
        extra = link[2] if len(link) > 2 else {}
        values = _flat(extra) if isinstance(extra, dict) else {"weight": extra}
        return _hashable(link[0]), _hashable(link[1]), values
    values = _flat(link)
    names, wanted = list(values), source.wanted
    ends = usual_ends(names)
    if wanted.src is not None and wanted.dst is not None:
        ends = (
            columns.position(names, wanted.src, "src"),
            columns.position(names, wanted.dst, "dst"),
        )
    if ends is None or ends[0] == ends[1]:
        raise InputError(
            f"link {at}: no source and target in {shown(json.dumps(link))}; name them with --src and --dst"
        )
    src, dst = (_hashable(values.pop(names[end])) for end in ends)
    values.pop("key", None)
    return src, dst, values


def _by_names(
    nodes: dict[Hashable, Attributes], ends: set[Hashable], source: Source
) -> dict[Hashable, Hashable]:
    """Of nodes without ids. Nothing, unless every end is the name of one."""
    named = {str(values["name"]).strip(): at for at, values in nodes.items() if "name" in values}
    if len(named) < len(nodes) or not all(str(end).strip() in named for end in ends):
        return {}
    matched = {end: named[str(end).strip()] for end in ends}
    if ends <= nodes.keys() and any(end != at for end, at in matched.items()):
        source.assume(
            "took the links' ends for the nodes' names; if they are positions, give each node "
            "its position as its id"
        )
    return matched


def _resolver(nodes: dict[Hashable, Attributes], ends: set[Hashable]) -> dict[Hashable, Hashable]:
    """Links name nodes by id, by name, or (D3, and NetworkX before 2.0) by position."""
    unknown = ends - nodes.keys()
    spelled = {
        str(values["name"]).strip(): node for node, values in nodes.items() if "name" in values
    }
    spelled |= {str(node).strip(): node for node in nodes}
    matched = {end: spelled[str(end).strip()] for end in unknown if str(end).strip() in spelled}
    are_positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if len(matched) < len(unknown) and are_positions:
        return dict(enumerate(nodes))
    return matched

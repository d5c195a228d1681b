"""GEXF and GraphML, with the scores as attributes of the nodes or the edges."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph import labels
from gpubridge.graph.core import Graph, on_host

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans(
    {
        "&": "&amp;",
        "<": "&lt;",
        ">": "&gt;",
        '"': "&quot;",
        "\n": "&#10;",
        "\r": "&#13;",
        "\t": "&#9;",
    }
)
_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def check_xml_text(text: str) -> str:
    if _NOT_IN_XML.search(text):
        raise InputError(
            f"{text[:60]!r} has a control character, which this format can't hold; write CSV or Parquet"
        )
    return text


def _escaped(value: Any) -> str:
    return (
        str(value).lower()
        if isinstance(value, bool)
        else check_xml_text(str(value)).translate(_ESCAPES)
    )


def _tables(graph: Graph, scores: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The attributes of each node and of each edge, in the graph's order."""
    nodes = graph.node_attributes.reset_index(drop=True).drop(
        columns=["label", "id"], errors="ignore"
    )
    edges = pd.DataFrame(
        {"weight": graph.lengths} if graph.weighted else {}, index=range(graph.n_edges)
    )

    def at(column: str) -> np.ndarray:
        found = labels.find(graph.nodes, labels.as_index(scores[column]))
        if (found < 0).any():
            raise InputError(
                f"{scores[column].iloc[int(found.argmin())]!r} is not a node of the graph"
            )
        return found

    if "vertex" in scores:
        table, keys, values = nodes, at("vertex"), scores.drop(columns="vertex")
    else:
        known = pd.Index(graph.src.astype(np.int64) * graph.n_nodes + graph.dst)
        keys = known.get_indexer(pd.Index(at("src") * graph.n_nodes + at("dst")))
        if (keys < 0).any():
            raise InputError(f"row {int(keys.argmin())} of the scores is not an edge of the graph")
        table, values = edges, scores.drop(columns=["src", "dst"])
    values = values.set_axis(pd.Index(keys))
    if not values.index.is_unique:  # a node in several communities
        values = values.astype(str).groupby(level=0).agg(",".join)
    for name in values:
        table[name] = values[name]
    return nodes, edges


def _ids(graph: Graph) -> tuple[list[str], list[str]]:
    names = [_escaped(label) for label in graph.nodes.astype(object)]
    return names if len(set(names)) == len(names) else [f"n{at}" for at in range(len(names))], names


def _values(table: pd.DataFrame) -> Iterator[list[tuple[int, str]]]:
    cells, present = table.astype(object).to_numpy(), table.notna().to_numpy()
    for row, kept in zip(cells, present, strict=True):
        yield [(at, _escaped(value)) for at, value in enumerate(row) if kept[at]]


def _declared(table: pd.DataFrame) -> list[tuple[int, str, str]]:
    return [
        (at, _escaped(name), _TYPES.get(kind.kind, "string"))
        for at, (name, kind) in enumerate(table.dtypes.items())
    ]


def _emit(lines: Iterator[str], file: BinaryIO) -> None:
    for line in lines:
        file.write(f"{line}\n".encode())


def write_graphml(graph: Graph, scores: pd.DataFrame, file: BinaryIO) -> None:
    _emit(_graphml(on_host(graph), scores), file)


def write_gexf(graph: Graph, scores: pd.DataFrame, file: BinaryIO) -> None:
    _emit(_gexf(on_host(graph), scores), file)


def _graphml(graph: Graph, scores: pd.DataFrame) -> Iterator[str]:
    (nodes, edges), (ids, names) = _tables(graph, scores), _ids(graph)
    yield _DECLARATION
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>'
    for scope, table in (("node", nodes), ("edge", edges)):
        for at, name, kind in _declared(table):
            yield f'<key id="{scope}{at}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>'
    yield f'<graph edgedefault="{"directed" if graph.directed else "undirected"}">'
    for node, name, values in zip(ids, names, _values(nodes), strict=True):
        data = "".join(f'<data key="node{at}">{value}</data>' for at, value in values)
        yield f'<node id="{node}"><data key="label">{name}</data>{data}</node>'
    for src, dst, values in zip(graph.src, graph.dst, _values(edges), strict=True):
        data = "".join(f'<data key="edge{at}">{value}</data>' for at, value in values)
        yield f'<edge source="{ids[src]}" target="{ids[dst]}">{data}</edge>'
    yield "</graph>\n</graphml>"


def _gexf(graph: Graph, scores: pd.DataFrame) -> Iterator[str]:
    """Version 1.2, which every reader knows."""
    (nodes, edges), (ids, names) = _tables(graph, scores), _ids(graph)
    weights = (
        [f' weight="{w!r}"' for w in edges.pop("weight").tolist()]
        if graph.weighted
        else [""] * len(edges)
    )

    def attvalues(values: list[tuple[int, str]]) -> str:
        items = "".join(f'<attvalue for="{at}" value="{value}"/>' for at, value in values)
        return items and f"<attvalues>{items}</attvalues>"

    yield _DECLARATION
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph defaultedgetype="{"directed" if graph.directed else "undirected"}" mode="static">'
    for scope, table in (("node", nodes), ("edge", edges)):
        yield f'<attributes class="{scope}">'
        yield from (
            f'<attribute id="{at}" title="{name}" type="{kind}"/>'
            for at, name, kind in _declared(table)
        )
        yield "</attributes>"
    yield "<nodes>"
    for node, name, values in zip(ids, names, _values(nodes), strict=True):
        yield f'<node id="{node}" label="{name}">{attvalues(values)}</node>'
    yield "</nodes>\n<edges>"
    for at, (src, dst, values) in enumerate(zip(graph.src, graph.dst, _values(edges), strict=True)):
        yield f'<edge id="{at}" source="{ids[src]}" target="{ids[dst]}"{weights[at]}>{attvalues(values)}</edge>'
    yield "</edges>\n</graph>\n</gexf>"

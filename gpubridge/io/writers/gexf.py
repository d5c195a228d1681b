"""GEXF 1.2, which every reader knows; or 1.3 where edges need a kind, which 1.2 lacks."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pandas as pd

from gpubridge.graph.core import Graph
from gpubridge.io import looks
from gpubridge.io.writers.annotated import Values, annotate, declared, values_of
from gpubridge.io.writers.gephi import looks_of, parallel_sets
from gpubridge.io.writers.xml_text import DECLARATION, escaped

HOLDS_NETWORK = True
_NAMESPACES = {"1.2": "http://www.gexf.net/1.2draft", "1.3": "http://gexf.net/1.3"}


def write(scores: pd.DataFrame, file: BinaryIO, graph: Graph) -> None:
    file.writelines(f"{line}\n".encode() for line in _lines(graph, scores))


def _lines(graph: Graph, scores: pd.DataFrame) -> Iterator[str]:
    ids, names, nodes, edges, src, dst = annotate(graph, scores)
    direction = "directed" if graph.directed else "undirected"
    kinds = _kinds(edges, parallel_sets(src, dst, graph.directed))
    version, own = "1.3" if any(kinds) else "1.2", _own_attributes(edges, kinds)
    node_looks, edge_looks = _viz(nodes, of_nodes=True), _viz(edges, of_nodes=False)
    nodes, edges = (each.drop(columns=list(looks.ALL), errors="ignore") for each in (nodes, edges))
    edges = edges.rename(columns={"key": "networkx_key"})  # an id must be unique in the whole file
    yield DECLARATION
    yield '<gexf xmlns="{0}" xmlns:viz="{0}/viz" version="{1}">'.format(
        _NAMESPACES[version], version
    )
    yield f'<graph defaultedgetype="{direction}" mode="static">'
    for scope, table in (("node", nodes), ("edge", edges)):
        yield f'<attributes class="{scope}">'
        for at, name, kind in declared(table):
            yield f'<attribute id="{at}" title="{name}" type="{kind}"/>'
        yield "</attributes>"
    yield "<nodes>"
    for node, name, values, viz in zip(ids, names, values_of(nodes), node_looks, strict=True):
        yield f'<node id="{node}" label="{name}">{_attvalues(values)}{viz}</node>'
    yield "</nodes>\n<edges>"
    for at, values in enumerate(values_of(edges)):
        ends = f'source="{ids[src[at]]}" target="{ids[dst[at]]}"'
        yield f'<edge id="{at}" {ends}{own[at]}>{_attvalues(values)}{edge_looks[at]}</edge>'
    yield "</edges>\n</graph>\n</gexf>"


def _kinds(edges: pd.DataFrame, sets: np.ndarray) -> list[str]:
    """Each edge's own, with a number added to any that Gephi would merge with an earlier one."""
    given = edges[looks.KIND].astype(object).fillna("") if looks.KIND in edges else [""] * len(sets)
    kinds, taken = list(map(str, given)), set()
    numbers: dict[int, int] = {}
    for edge in np.flatnonzero(pd.Index(sets).duplicated(keep=False)).tolist():
        ends, base = int(sets[edge]), kinds[edge] or "parallel"
        while (ends, kinds[edge]) in taken:
            numbers[ends] = numbers.get(ends, 1) + 1
            kinds[edge] = f"{base} {numbers[ends]}"
        taken.add((ends, kinds[edge]))
    return kinds


def _own_attributes(edges: pd.DataFrame, kinds: list[str]) -> list[str]:
    """Those that GEXF has for every edge. They are taken out of the table."""
    own = [kind and f' kind="{escaped(kind)}"' for kind in kinds]
    if "weight" in edges and edges["weight"].dtype.kind in "iuf":
        for at, weight in enumerate(edges.pop("weight").astype(float).tolist()):
            own[at] += f' weight="{weight!r}"' if math.isfinite(weight) else ""
    if "label" in edges and pd.api.types.infer_dtype(edges["label"]) == "string":
        for at, label in edges.pop("label").dropna().items():
            own[at] += f' label="{escaped(label)}"'
    return own


def _viz(table: pd.DataFrame, of_nodes: bool) -> list[str]:
    found, lines = looks_of(table), [""] * len(table)
    elements = [("color", ["r", "g", "b"], ["a"])]
    if of_nodes:
        found["z"] = found["z"].fillna(0.0)
        elements += [("position", ["x", "y", "z"], []), ("size", ["size"], [])]
    else:
        elements += [("thickness", ["thickness"], [])]
    for tag, needed, optional in [*elements, ("shape", ["shape"], ["uri"])]:
        rows = found[needed + optional].dropna(subset=needed)
        for at, *values in rows.itertuples(name=None):
            pairs = (
                (name, int(value) if name in "rgb" else value)
                for name, value in zip(rows, values, strict=True)
                if pd.notna(value)
            )
            text = " ".join(
                f'{"value" if n == tag else n}="{escaped(value)}"' for n, value in pairs
            )
            lines[at] += f"<viz:{tag} {text}/>"
    return lines


def _attvalues(values: Values) -> str:
    items = "".join(f'<attvalue for="{at}" value="{value}"/>' for at, value in values)
    return f"<attvalues>{items}</attvalues>" if items else ""

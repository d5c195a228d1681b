"""GEXF 1.2, which every reader knows."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import pandas as pd

from gpubridge.graph.core import Graph
from gpubridge.io.writers.annotated import Values, annotate, declared, values_of
from gpubridge.io.writers.xml_text import DECLARATION

HOLDS_NETWORK = True


def write(scores: pd.DataFrame, file: BinaryIO, graph: Graph) -> None:
    file.writelines(f"{line}\n".encode() for line in _lines(graph, scores))


def _lines(graph: Graph, scores: pd.DataFrame) -> Iterator[str]:
    ids, names, nodes, edges, src, dst = annotate(graph, scores)
    direction = "directed" if graph.directed else "undirected"
    weights = [""] * len(edges)
    if "weight" in edges and edges["weight"].dtype.kind in "iuf":
        given = edges.pop("weight").astype(float).tolist()
        weights = [f' weight="{weight!r}"' if math.isfinite(weight) else "" for weight in given]
    edges = edges.rename(columns={"key": "networkx_key"})  # an id must be unique in the whole file
    yield DECLARATION
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph defaultedgetype="{direction}" mode="static">'
    for scope, table in (("node", nodes), ("edge", edges)):
        yield f'<attributes class="{scope}">'
        for at, name, kind in declared(table):
            yield f'<attribute id="{at}" title="{name}" type="{kind}"/>'
        yield "</attributes>"
    yield "<nodes>"
    for node, name, values in zip(ids, names, values_of(nodes), strict=True):
        yield f'<node id="{node}" label="{name}">{_attvalues(values)}</node>'
    yield "</nodes>\n<edges>"
    for at, values in enumerate(values_of(edges)):
        ends = f'source="{ids[src[at]]}" target="{ids[dst[at]]}"'
        yield f'<edge id="{at}" {ends}{weights[at]}>{_attvalues(values)}</edge>'
    yield "</edges>\n</graph>\n</gexf>"


def _attvalues(values: Values) -> str:
    items = "".join(f'<attvalue for="{at}" value="{value}"/>' for at, value in values)
    return f"<attvalues>{items}</attvalues>" if items else ""

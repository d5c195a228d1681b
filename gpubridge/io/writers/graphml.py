"""GraphML."""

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
    ids, names, nodes, edges, starts, ends = annotate(graph, scores)
    direction = "directed" if graph.directed else "undirected"
    yield DECLARATION
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>'
    for scope, table in (("node", nodes), ("edge", edges)):
        for at, name, kind in declared(table):
            yield f'<key id="{scope}{at}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>'
    yield f'<graph edgedefault="{direction}">'
    for node, name, values in zip(ids, names, values_of(nodes), strict=True):
        yield f'<node id="{node}"><data key="label">{name}</data>{_data("node", values)}</node>'
    for src, dst, values in zip(starts, ends, values_of(edges), strict=True):
        yield f'<edge source="{ids[src]}" target="{ids[dst]}">{_data("edge", values)}</edge>'
    yield "</graph>\n</graphml>"


def _data(scope: str, values: Values) -> str:
    return "".join(f'<data key="{scope}{at}">{value}</data>' for at, value in values)

"""GraphML, as Gephi and NetworkX read it.

A node's id is its name, and a key's name its column's, even where the schema would want one word:
NetworkX and igraph look them up by those.
"""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pandas as pd

from gpubridge.graph.core import Graph
from gpubridge.io import looks
from gpubridge.io.writers.annotated import Values, annotate, declared, values_of
from gpubridge.io.writers.gephi import looks_in_graphml, looks_of, parallel_sets
from gpubridge.io.writers.xml_text import DECLARATION

HOLDS_NETWORK = True


def write(scores: pd.DataFrame, file: BinaryIO, graph: Graph) -> None:
    file.writelines(f"{line}\n".encode() for line in _lines(graph, scores))


def _lines(graph: Graph, scores: pd.DataFrame) -> Iterator[str]:
    ids, names, nodes, edges, starts, ends = annotate(graph, scores)
    direction = "directed" if graph.directed else "undirected"
    order = _busiest_last(edges, parallel_sets(starts, ends, graph.directed))
    nodes, edges = (
        _with_looks(nodes, ["x", "y", "z", "size", *"rgb"]),
        _with_looks(edges, list("rgb")),
    )
    guarded = {"node": _taken_for_looks(nodes, "size", "z"), "edge": _taken_for_looks(edges)}
    for name in guarded["edge"]:  # Gephi gives a key for all to the nodes alone
        edges[f"edge_{name}"] = edges.get(f"edge_{name}", edges[name])
    edges, starts, ends = edges.take(order), starts[order], ends[order]
    yield DECLARATION
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>'
    for scope, table in (("node", nodes), ("edge", edges)):
        for at, name, kind in declared(table):
            domain = "all" if name in guarded[scope] else scope
            yield f'<key id="{scope}{at}" for="{domain}" attr.name="{name}" attr.type="{kind}"/>'
    yield f'<graph edgedefault="{direction}">'
    for node, name, values in zip(ids, names, values_of(nodes), strict=True):
        yield f'<node id="{node}"><data key="label">{name}</data>{_data("node", values)}</node>'
    for src, dst, values in zip(starts, ends, values_of(edges), strict=True):
        yield f'<edge source="{ids[src]}" target="{ids[dst]}">{_data("edge", values)}</edge>'
    yield "</graph>\n</graphml>"


def _with_looks(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A GEXF file's looks get the names that Gephi knows here, unless those hold something else."""
    if table.columns.intersection(looks.ALL).empty:
        return table
    found = looks_of(table)[names].dropna(axis=1, how="all")
    has_own_channel = not table.columns.intersection(list("rgb")).empty
    free = [name for name in found if name not in table and not (has_own_channel and name in "rgb")]
    return table.assign(
        **{name: found[name].astype("Int64" if name in "rgb" else float) for name in free}
    )


def _taken_for_looks(table: pd.DataFrame, *more: str) -> list[str]:
    """The user's own columns that Gephi would draw rather than list. It does not if their key is for all."""
    meant = looks_in_graphml(table) + [name for name in more if f"viz_{name}" in table]
    return [
        name
        for name in table
        if str(name).lower() in (*"rgb", "color", *more) and name not in meant
    ]


def _busiest_last(edges: pd.DataFrame, sets: np.ndarray) -> np.ndarray:
    """An order of the edges. Gephi merges parallel ones here, and keeps the attributes of the last.

    Those that change places get their number among their parallels as a `key`, if they have none.
    """
    order = np.arange(len(edges))
    if "betweenness" not in edges or edges["betweenness"].dtype.kind != "f":
        return order
    order[np.argsort(sets, kind="stable")] = np.lexsort((edges["betweenness"].fillna(-1), sets))
    if "key" not in edges and (np.diff(order) < 0).any():
        edges["key"] = pd.Series(sets).groupby(sets).cumcount()
    return order


def _data(scope: str, values: Values) -> str:
    return "".join(f'<data key="{scope}{at}">{value}</data>' for at, value in values)

"""JSON that holds no node-link graph, but a frame, a matrix or a mapping of neighbours."""

from typing import Any

import pandas as pd
import pyarrow as pa

from gpubridge.errors import InputError
from gpubridge.graph import containers, evidence, frames
from gpubridge.graph.edge_list import EdgeList, Wanted
from gpubridge.graph.evidence.names import is_key, rule_out_a_matrix
from gpubridge.io.tables.cells import text_labels

_OF_A_GRAPH = {"links", "edges", "nodes", "elements", "graph", "graphs", "data"}
_NESTED = ("data", "attributes", "metadata")


def _all(items: Any, kind: Any) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, kind) for item in items)


def _saved_frame(document: Any) -> pd.DataFrame | None:
    """As pandas writes with orient="split" or orient="table"."""
    if not isinstance(document, dict):
        return None
    rows, columns = document.get("data", []), document.get("columns")
    if "schema" in document and _all(rows, dict):
        frame = pd.DataFrame(rows, dtype=object)
        return frame.set_index("index").rename_axis(None) if "index" in frame else frame
    if not isinstance(columns, list) or not _all(rows, list):
        return None
    if any(len(row) != len(columns) for row in rows):
        raise InputError(f"not all its rows have a value for each of its {len(columns)} columns")
    try:
        return pd.DataFrame(rows, document.get("index"), columns, dtype=object)
    except (ValueError, TypeError) as error:
        raise InputError(f"its index, columns and data do not fit together ({error})") from None


def as_frame(document: Any) -> pd.DataFrame:
    """A table of nodes."""
    if (frame := _saved_frame(document)) is not None:
        return frame.infer_objects()
    if isinstance(document, dict) and _all(document.get("nodes"), dict):
        document = document["nodes"]
    if isinstance(document, dict) and _all(list(document.values()), dict):
        frame = pd.DataFrame.from_dict(document, orient="index")
        return frame.T.infer_objects() if any(map(is_key, document)) else frame
    if not isinstance(document, dict | list):
        raise InputError("expected a list or a mapping of nodes")
    try:
        return pd.DataFrame(list(document.items()) if isinstance(document, dict) else document)
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"its rows do not form a table ({error})") from None


def edges_if_table(document: Any, wanted: Wanted) -> EdgeList | None:
    if (frame := _saved_frame(document)) is not None:
        return frames.from_pandas(frame, wanted)
    if _all(document, list):
        return (
            None if _are_plain_pairs(document, wanted) else containers.from_rows(document, wanted)
        )
    if _all(document, dict):
        first = [key.strip() for key in document[0]]
        are_links = rule_out_a_matrix(first) or any(
            key.lower() in (*_NESTED, "nodes") for key in first
        )
        if not wanted.bipartite and (
            are_links or wanted.src is not None and wanted.dst is not None
        ):
            return None
        return containers.from_iterable(document, wanted)
    if isinstance(document, dict) and document:
        keys = {key.strip().lower() for key in document}
        are_nodes = len(keys - _OF_A_GRAPH) > 20 and all(
            isinstance(v, list | dict) for v in document.values()
        )
        if are_nodes or not (keys & _OF_A_GRAPH or wrapped_graph(document)):
            return containers.from_mapping(_with_typed_keys(document), wanted)
    return None


def wrapped_graph(document: dict[str, Any]) -> Any:
    """The one value that has a list of links, as under VOSviewer's `network`."""
    graphs = [
        value
        for value in document.values()
        if isinstance(value, dict)
        and any(_all(value.get(key), dict | list) for key in ("links", "edges"))
    ]
    return graphs[0] if len(graphs) == 1 else None


def _are_plain_pairs(rows: list[list[Any]], wanted: Wanted) -> bool:
    """Those go the way of node-link JSON, which keeps the order in which nodes first appear."""
    if wanted.bipartite or wanted.names_ends:
        return False
    if any(isinstance(cell, dict | list) for row in rows[:100] for cell in row):
        return True
    layout = evidence.decide(frames.sample_of(containers.as_table(rows)), wanted)
    return isinstance(layout, evidence.EdgeTable) and layout.ends == (0, 1) and not layout.doubt


def _with_typed_keys(mapping: dict[str, Any]) -> dict[Any, Any]:
    """A key in JSON is always text, also where the nodes are numbers."""
    inner = (key for value in mapping.values() if isinstance(value, dict) for key in value)
    if text_labels(pa.array([*mapping, *inner], pa.string())).dtype.kind != "i":
        return mapping

    def typed(value: Any) -> Any:
        return {int(key): item for key, item in value.items()} if isinstance(value, dict) else value

    return {int(key): typed(value) for key, value in mapping.items()}

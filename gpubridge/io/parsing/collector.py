"""Gathers the nodes and edges of the formats that declare them one by one, with attributes."""

import math
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gpubridge.errors import InputError
from gpubridge.graph.core import plural
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.frames import as_weights
from gpubridge.graph.labels import as_index
from gpubridge.io.source import Source, shown
from gpubridge.io.tables.cells import is_number, text_labels

Attributes = dict[str, Any]


class Collector:
    """`at` marks a spot in the file, and `place` puts it in words."""

    def __init__(self, source: Source, place: Callable[[int], str] = "line {}".format) -> None:
        self._source, self._place = source, place
        self.nodes: dict[Hashable, Attributes] = {}
        self._edges: list[tuple[Hashable, Hashable, int, bool | None, Any]] = []
        self._numeric: dict[str, bool] = {}  # by edge attribute
        self._weight = None if source.wanted.weight is None else str(source.wanted.weight)

    def node(self, node: Hashable, at: int, attributes: Attributes) -> None:
        if node is None:
            raise InputError(f"{self._place(at)}: a node has no id")
        if node in self.nodes:
            raise InputError(f"{self._place(at)}: a second node has the id {shown(node)}")
        self.nodes[node] = attributes

    def edge(
        self,
        src: Hashable,
        dst: Hashable,
        at: int,
        attributes: Attributes,
        directed: bool | None = None,
    ) -> None:
        if src is None or dst is None:
            raise InputError(f"{self._place(at)}: an edge lacks its source or its target")
        for name in attributes.keys() - self._numeric.keys():
            self._numeric[name] = is_number(str(attributes[name]).strip()) and name.lower() != "id"
        weight = None
        if self._weight is not None:
            alike = (name for name in attributes if name.lower() == str(self._weight).lower())
            name = self._weight if self._weight in attributes else next(alike, self._weight)
            weight = attributes.get(name)
            weight = math.nan if weight is None and name in attributes else weight
        self._edges.append((src, dst, at, directed, weight))

    def finish(
        self, directed: bool, *, weight_defaults: bool = False, strict: bool = False
    ) -> EdgeList:
        """`weight_defaults`: the format says an absent weight is 1. `strict`: nodes must be declared."""
        src, dst, spots, directions, weights = (
            zip(*self._edges, strict=True) if self._edges else [()] * 5
        )
        self._add_undeclared(strict)
        position = {node: at for at, node in enumerate(self.nodes)}
        ends = (
            np.fromiter(map(position.__getitem__, end), np.int32, len(end)) for end in (src, dst)
        )
        edges = EdgeList(self._labels(), *ends)  # type: ignore[arg-type]
        edges.place = lambda row: self._place(spots[row])
        edges.unused_weights = sorted(name for name, numeric in self._numeric.items() if numeric)
        if any(self.nodes.values()):
            edges.attributes = pd.DataFrame(list(self.nodes.values()), dtype=object).infer_objects()
            if "id" not in edges.attributes and list(map(str, edges.labels)) != list(
                map(str, self.nodes)
            ):
                edges.attributes["id"] = _typed(list(self.nodes))
        if self._weight is not None:
            self._check_absent(sum(weight is None for weight in weights), edges, weight_defaults)
            edges.weights = as_weights(
                [1 if weight is None else weight for weight in weights], edges.place
            )
        one_way = np.array([directed if own is None else own for own in directions], bool)
        edges.directed = bool(one_way.any()) if len(one_way) else directed
        if edges.directed and not one_way.all() and self._source.wanted.directed is not False:
            edges.notes.append(
                f"mixed directions: read {plural(int((~one_way).sum()), 'undirected edge')} as two arcs"
            )
            return edges.with_reverse_of(np.flatnonzero(~one_way & (edges.src != edges.dst)))
        return edges

    def _add_undeclared(self, strict: bool) -> None:
        declared = len(self.nodes)
        for src, dst, at, _, _ in self._edges:
            for node in (src, dst):
                if node not in self.nodes:
                    if strict:
                        raise InputError(f"{self._place(at)}: no node has the id {shown(node)}")
                    self.nodes[node] = {}
        if declared and len(self.nodes) > declared:
            self._source.assume(
                f"added {plural(len(self.nodes) - declared, 'node')} that only edges name"
            )

    def _check_absent(self, absent: int, edges: EdgeList, weight_defaults: bool) -> None:
        if not absent or (weight_defaults and self._weight == "weight" and absent < len(edges.src)):
            return
        if absent == len(edges.src) and not (weight_defaults and self._weight == "weight"):
            others = ", ".join(edges.unused_weights[:12]) or "none"
            raise InputError(
                f"weight: no edge has {self._weight!r}; the numbers on its edges are: {others}"
            )
        self._source.assume(f"gave weight 1 to {plural(absent, 'edge')} without {self._weight!r}")

    def _labels(self) -> pd.Index:
        """A node goes by its label or name, else its id. Namesakes get their ids in brackets."""
        names = [_name(attributes, node) for node, attributes in self.nodes.items()]
        if names != list(self.nodes) and any(isinstance(name, str) for name in names):
            names = list(map(str, names))  # or the nodes without a label would be of another type
        uses = Counter(map(str, names))
        if len(uses) < len(names) and names != list(self.nodes):
            shared = sum(count for count in uses.values() if count > 1)
            self._source.notes.append(
                f"{shared:,} nodes share a label, so their ids were added in brackets"
            )
            names = [
                name if uses[str(name)] == 1 else f"{name} [{node}]"
                for name, node in zip(names, self.nodes, strict=True)
            ]
        return _typed(names if len(set(map(str, names))) == len(names) else list(self.nodes))


def _name(attributes: Attributes, node: Hashable) -> Hashable:
    for key in ("label", "Label", "name", "Name"):
        name = attributes.get(key)
        if isinstance(name, str | int) and str(name).strip():
            return name
    return node


def _typed(names: list[Any]) -> pd.Index:
    if names and all(isinstance(name, str) for name in names):
        return text_labels(pa.array(names, pa.large_string()))
    return as_index(names)


def typed_value(text: str, kind: str) -> Any:
    """An XML attribute's value in its declared type, or as text if it isn't of that type."""
    try:
        if kind in ("int", "integer", "long", "short", "byte"):
            return int(text)
        if kind in ("float", "double"):
            return float(text)
    except ValueError:
        return text
    return (
        {"true": True, "1": True, "false": False, "0": False}.get(text.strip().lower(), text)
        if kind == "boolean"
        else text
    )

"""Gathers the nodes and edges of the formats that declare them one by one, with attributes."""

import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gpubridge.errors import InputError, shown
from gpubridge.graph.core import plural
from gpubridge.graph.edge_list import EdgeList, Table
from gpubridge.graph.evidence.sample import is_number
from gpubridge.graph.frames import as_weights
from gpubridge.graph.labels import as_index
from gpubridge.graph.listed import details_table
from gpubridge.io import looks
from gpubridge.io.source import Source
from gpubridge.io.tables.cells import text_labels

Attributes = dict[str, Any]
_PLAIN = re.compile("0|[1-9][0-9]{0,17}")
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class _Edge(NamedTuple):
    src: Hashable
    dst: Hashable
    at: int
    directed: bool | None  # None: as the graph is
    weight: Any  # None: it has none


class Collector:
    """`at` marks a spot in the file, and `place` puts it in words."""

    def __init__(self, source: Source, place: Callable[[int], str] = "line {}".format) -> None:
        self._source, self._place = source, place
        self.nodes: dict[Hashable, Attributes] = {}
        self._edges: list[_Edge] = []
        self._details: list[Attributes] = []
        self._keys: list[object] = []
        self._numeric: dict[str, bool] = {}  # by edge attribute
        self.weight = None if source.wanted.weight is None else str(source.wanted.weight)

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
        key: object = None,
    ) -> None:
        """`key` tells it from its parallel edges."""
        if src is None or dst is None:
            raise InputError(f"{self._place(at)}: an edge lacks its source or its target")
        for name in attributes.keys() - self._numeric.keys():
            may_weigh = name.lower() not in ("id", "label") and name not in looks.ALL
            self._numeric[name] = may_weigh and is_number(str(attributes[name]).strip())
        self._details.append(attributes)
        self._keys.append(
            typed_value(key, "int") if isinstance(key, str) and _PLAIN.fullmatch(key) else key
        )
        self._edges.append(_Edge(src, dst, at, directed, self._weight_among(attributes)))

    def _weight_among(self, attributes: Attributes) -> Any:
        if self.weight is None:
            return None
        alike = [name for name in attributes if name.lower() == self.weight.lower()]
        if not alike:
            return None
        weight = attributes[self.weight if self.weight in alike else alike[0]]
        return math.nan if weight is None else weight

    def finish(
        self, directed: bool, *, weight_defaults: bool = False, strict: bool = False
    ) -> EdgeList:
        """`weight_defaults`: the format says an absent weight is 1. `strict`: nodes must be declared."""
        self._add_undeclared(strict)
        position = {node: at for at, node in enumerate(self.nodes)}
        src = np.array([position[edge.src] for edge in self._edges], np.int32)
        dst = np.array([position[edge.dst] for edge in self._edges], np.int32)
        edges = EdgeList(self._labels(), src, dst, is_multigraph=True)
        edges.table = Table(functools.partial(details_table, self._details, self._keys, len(src)))
        edges.place = lambda row: self._place(self._edges[row].at)
        edges.unused_weights = sorted(name for name, numeric in self._numeric.items() if numeric)
        edges.attributes = self._attributes(edges.labels)
        if self.weight is not None:
            weights = [edge.weight for edge in self._edges]
            self._check_absent(sum(weight is None for weight in weights), edges, weight_defaults)
            filled = [1 if weight is None else weight for weight in weights]
            edges.weights = as_weights(filled, edges.place)
        return self._with_directions(edges, directed)

    def _attributes(self, labels: pd.Index) -> pd.DataFrame | None:
        if not any(self.nodes.values()):
            return None
        attributes = pd.DataFrame(list(self.nodes.values()), dtype=object).infer_objects()
        labels_are_ids = list(map(str, labels)) == list(map(str, self.nodes))
        if "id" not in attributes and not labels_are_ids:
            attributes["id"] = _typed(list(self.nodes))
        return attributes

    def _with_directions(self, edges: EdgeList, default: bool) -> EdgeList:
        own = (edge.directed for edge in self._edges)
        one_way = np.array([default if each is None else each for each in own], bool)
        edges.directed = bool(one_way.any()) if len(one_way) else default
        if not edges.directed or one_way.all() or self._source.wanted.directed is False:
            return edges
        two_way = plural(int((~one_way).sum()), "undirected edge")
        edges.notes.append(f"mixed directions: read {two_way} as two arcs")
        return edges.with_reverse_of(np.flatnonzero(~one_way))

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
        if not absent or (weight_defaults and self.weight == "weight" and absent < len(edges.src)):
            return
        if absent == len(edges.src) and not (weight_defaults and self.weight == "weight"):
            others = ", ".join(edges.unused_weights[:12]) or "none"
            raise InputError(
                f"weight: no edge has {self.weight!r}; the numbers on its edges are: {others}"
            )
        self._source.assume(f"gave weight 1 to {plural(absent, 'edge')} without {self.weight!r}")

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
    return _FLAGS.get(text.strip().lower(), text) if kind == "boolean" else text

"""A user's partition, in any of its forms, matched to a graph's nodes."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import (
    Array,
    beside,
    count_by,
    distinct,
    is_instance,
    namespace,
    on_device,
    to_host,
)
from gpubridge.errors import InputError, InputWarning
from gpubridge.graph import labels, rapids
from gpubridge.graph.core import Frame, Graph, host_labels, plural
from gpubridge.io.named_groups import pairs_in, to_pandas


@dataclass(frozen=True)
class Membership:
    """Distinct (node, group) pairs, where the graph lives. Groups are numbered from the largest."""

    nodes: Array
    groups: Array
    names: pd.Index
    n_nodes: int
    strangers: int = 0  # rows for nodes that the graph lacks

    @property
    def counts(self) -> Array:
        """How many groups each node is in."""
        return count_by(self.nodes, self.n_nodes)

    def primary(self) -> Array:
        """Each node's largest group, or -1."""
        xp = namespace(self.nodes)
        primary = xp.full(self.n_nodes, len(self.names), dtype=np.int32)
        xp.minimum.at(primary, self.nodes, self.groups.astype(np.int32))  # CuPy 14.0 has no int64
        return xp.where(primary < len(self.names), primary, -1).astype(np.int64)

    def remarks(self, nodes: pd.Index) -> list[str]:
        """What a measure that needs one group a node should tell its user."""
        counts = self.counts
        lone, shared = namespace(counts).flatnonzero(counts == 0), int((counts > 1).sum())
        examples = ", ".join(str(label)[:40] for label in labels.at(nodes, lone[:3]))
        remarks = {
            f"no group for {plural(len(lone), 'node')}, such as {examples}": len(lone),
            f"{plural(shared, 'node')} in several groups, each counted in its largest": shared,
        }
        return [remark for remark, count in remarks.items() if count]

    def primary_or_warn(self, nodes: pd.Index, stacklevel: int = 3) -> Array:
        for remark in self.remarks(nodes):
            warnings.warn(remark, InputWarning, stacklevel=stacklevel)
        return self.primary()


def with_columns(result: Frame, *names: str) -> pd.DataFrame:
    frame = to_pandas(result)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"expected a frame with the column {names[0]!r}, not {type(result).__name__}"
        )
    if "vertex" in names and "vertex" not in frame and "src" in frame:
        raise InputError("these are scores of edges, and this needs those of nodes")
    if missing := [name for name in names if name not in frame]:
        raise InputError(f"the frame has no column {missing[0]!r}")
    return frame


def match(nodes: pd.Index, members: pd.Index, groups: pd.Index) -> Membership:
    try:
        codes, names = groups.factorize()
        is_named = codes >= 0
        codes[is_named], names = labels.in_sorted_order(codes[is_named], names)
    except TypeError as error:
        raise InputError(f"the partition's groups must be hashable: {error}") from None
    return _of_rows(len(nodes), labels.find(nodes, members), codes, names)


def _of_rows(n_nodes: int, positions: Array, codes: Array, names: pd.Index) -> Membership:
    """A row's position or code is -1 where its node or its group is unknown."""
    xp, kept, n_names = namespace(positions), (positions >= 0) & (codes >= 0), max(len(names), 1)
    if n_nodes and not kept.any():
        raise InputError(
            "the partition gives a group to none of the nodes; are its labels the same?"
        )
    pairs = distinct(positions[kept].astype(np.int64) * n_names + codes[kept])
    sizes = count_by(pairs % n_names, len(names))
    by_size = xp.argsort(-sizes, kind="stable")
    names = names.take(to_host(by_size[: int((sizes > 0).sum())]))
    groups, strangers = xp.argsort(by_size)[pairs % n_names], int((positions < 0).sum())
    return Membership(pairs // n_names, groups, names, n_nodes, strangers)


def membership_of(graph: Graph, partition: Any, keyword: str = "partition") -> Membership:
    """`partition` may also name a node attribute, or a file of nodes and groups."""
    frame = rapids.unwrap(partition)
    is_on_gpu = on_device(graph.src) and is_instance(frame, "cudf", "DataFrame")
    if is_on_gpu and {"vertex", "partition"} <= set(frame.columns):
        positions = beside(labels.located(graph.nodes, frame["vertex"]), graph.src)
        codes, names = rapids.coded(frame["partition"])
        return _of_rows(graph.n_nodes, positions, codes, names.to_pandas())
    members = match(host_labels(graph), *pairs_in(graph, keyword, partition))
    nodes, groups = (beside(each, graph.src) for each in (members.nodes, members.groups))
    return replace(members, nodes=nodes, groups=groups)

"""The one reader of arguments that name groups of nodes."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import is_instance
from gpubridge.errors import InputError, warn_of_input
from gpubridge.graph import labels, libraries
from gpubridge.graph.core import Graph, host_labels
from gpubridge.io import named_nodes
from gpubridge.io.named_nodes import are_nodes, as_pandas, is_mask, is_one_node, positions_of

BARE_COLUMN = (
    "this column's index counts its rows, which would be taken for nodes; "
    "pass the whole frame, or frame.set_index('vertex')['partition']"
)
_FORMS = "a frame of vertex and partition, a mapping from node to group, or a list of sets"


def to_pandas(value: Any) -> Any:
    """A result as the package made it: on the host, and with its labels in columns."""
    value = as_pandas(value)
    is_indexed = isinstance(value, pd.DataFrame) and {"vertex", "src", "dst"} & {*value.index.names}
    return value.reset_index(drop=value.index.names[0] in value) if is_indexed else value


def is_bare_column(partition: Any) -> bool:
    """As `found["partition"]` is: its index counts rows, and names no nodes."""
    column = as_pandas(partition)
    if not isinstance(column, pd.Series) or column.name is None or column.index.name is not None:
        return False
    return isinstance(column.index, pd.RangeIndex)


def _pairs_of_collections(partition: Mapping[Any, Any]) -> tuple[pd.Index, pd.Index]:
    """From groups to their nodes, or from nodes to their groups. There are more nodes than groups."""
    keys = labels.as_index(key for key, values in partition.items() for _ in values)
    values = labels.as_index(value for values in partition.values() for value in values)
    return (values, keys) if values.nunique() >= len(partition) else (keys, values)


def _with_labels(partition: Any) -> Any:
    """igraph's partitions hold positions."""
    if not is_instance(partition, "igraph", "VertexClustering", "VertexCover"):
        return partition
    nodes = libraries.labels_of_igraph(partition.graph)
    return [nodes.take(part).tolist() for part in partition]


def pairs_of(partition: Any) -> tuple[pd.Index, pd.Index]:
    """Nodes and groups from a frame, a series, a mapping or a collection of sets."""
    partition = _with_labels(to_pandas(partition))
    if isinstance(partition, pd.DataFrame):
        if {"vertex", "partition"} <= set(partition.columns):
            partition = partition[["vertex", "partition"]]
        if partition.shape[1] != 2:
            raise InputError(
                "a partition frame needs the columns vertex and partition, or just two columns"
            )
        return labels.as_index(partition.iloc[:, 0]), labels.as_index(partition.iloc[:, 1])
    if isinstance(partition, pd.Series):
        return labels.as_index(partition.index), labels.as_index(partition)
    if isinstance(partition, Mapping):
        if partition and all(
            isinstance(value, set | list | np.ndarray) for value in partition.values()
        ):
            return _pairs_of_collections(partition)
        return labels.as_index(partition), labels.as_index(partition.values())
    parts: list[Any] = list(partition) if isinstance(partition, Iterable) else [None]
    if not all(isinstance(part, set | frozenset | list | tuple) for part in parts):
        raise InputError(f"a partition is {_FORMS}")
    nodes = [node for part in parts for node in part]
    groups = [at for at, part in enumerate(parts) for _ in part]
    return labels.as_index(nodes), pd.Index(groups)


def pairs_in(graph: Graph, keyword: str, partition: Any) -> tuple[pd.Index, pd.Index]:
    """With the graph at hand, it may also be an attribute's name, a file, or a mask of two sides."""
    nodes = host_labels(graph)
    if isinstance(partition, str | os.PathLike):
        from gpubridge.io.groups import read_groups

        values = named_nodes.attribute_or_file(graph, keyword, partition)
        hints = named_nodes.hints_of(graph)
        return pairs_of(read_groups(partition, nodes, hints=hints) if values is None else values)
    partition = as_pandas(partition)
    if isinstance(partition, pd.Series | np.ndarray | list) and is_mask(graph, partition):
        return nodes, labels.as_index(named_nodes.by_node(graph, keyword, partition))
    if is_bare_column(partition) and not nodes.equals(pd.RangeIndex(len(nodes))):
        if partition.name == "partition":
            raise InputError(BARE_COLUMN)
        warn_of_input(BARE_COLUMN)
    return pairs_of(partition)


def groups_of(graph: Graph, groups: Any) -> tuple[pd.Index, list[np.ndarray]]:
    """Their names, and their members' positions. Whatever names nodes is one group."""
    groups = _with_labels(as_pandas(groups))
    groups = list(groups) if isinstance(groups, Iterator) else groups
    if named_nodes.names_a_source(graph, "groups", groups):
        is_divided = _is_a_table_of_groups(graph, groups)
    elif is_one_node(graph, groups):
        is_divided = False
    else:
        is_divided = _is_a_partition(graph, groups)
    if is_divided:
        members, names = pairs_in(graph, "groups", groups)
        if isinstance(
            groups, str | os.PathLike
        ):  # it may have a header, or describe a larger graph
            is_known = are_nodes(graph, members)
            members, names = members[is_known], names[is_known]
        codes, known = names.factorize()
        is_named = codes >= 0
        codes, known = labels.in_sorted_order(codes[is_named], known)
        positions = pd.Series(named_nodes.located(graph, "groups", members[is_named]))
        return known, [np.unique(each) for _, each in positions.groupby(codes)]
    if not _holds_groups(graph, groups):
        return pd.RangeIndex(1), [np.unique(positions_of(graph, "groups", groups))]
    named = dict(groups.items() if isinstance(groups, Mapping | pd.Series) else enumerate(groups))
    return labels.as_index(named), [
        np.unique(positions_of(graph, f"group {name!r}", each)) for name, each in named.items()
    ]


def _is_a_table_of_groups(graph: Graph, given: str | os.PathLike[str]) -> bool:
    """Rather than an attribute that marks some nodes, or a file that lists them."""
    from gpubridge.io.groups import has_groups

    if (values := named_nodes.attribute_or_file(graph, "groups", given)) is not None:
        return not is_mask(graph, values)
    return has_groups(given, host_labels(graph), named_nodes.hints_of(graph))


def _is_a_partition(graph: Graph, groups: Any) -> bool:
    """Whether it gives each node its group."""
    if isinstance(groups, pd.DataFrame):
        columns = {*groups.columns, *groups.index.names}
        is_a_pair = groups.shape[1] == 2 and groups.dtypes.iloc[1].kind != "f"
        return "partition" in columns if "vertex" in columns else is_a_pair
    if not isinstance(groups, Mapping | pd.Series) or not len(groups) or is_mask(graph, groups):
        return False
    values = list(groups.values()) if isinstance(groups, Mapping) else groups.tolist()
    if not all(is_one_node(graph, value) for value in values):
        return False
    if isinstance(groups, Mapping):
        return bool(are_nodes(graph, groups.keys()).all())
    if groups.name == "partition":
        return True
    is_by_node = groups.index.name == "vertex" or not are_nodes(graph, groups).any()
    return is_by_node and groups.dtype.kind != "f" and bool(are_nodes(graph, groups.index).all())


def _holds_groups(graph: Graph, groups: Any) -> bool:
    if isinstance(groups, Mapping):
        return not is_mask(graph, groups)
    if isinstance(groups, pd.DataFrame | os.PathLike) or is_one_node(graph, groups):
        return False
    kinds = {is_one_node(graph, item) for item in groups}
    if len(kinds) > 1 and not any(isinstance(item, tuple) for item in groups):
        raise InputError("groups mixes nodes and groups; put each group in a list of its own")
    return kinds == {False}

"""How good a partition is: by the graph, or against another partition."""

import warnings
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gpubridge.communities.membership import Membership, match, membership_of, pairs_of
from gpubridge.communities.partition import modularity_of
from gpubridge.errors import InputError, InputWarning
from gpubridge.graph.core import Graph, on_host, plural
from gpubridge.io import as_graph
from gpubridge.measures.paths import GraphOptions


def _with_loners(graph: Graph, partition: Any) -> Membership:
    members = membership_of(graph, partition)
    lone = np.flatnonzero(members.counts == 0)
    if len(lone):
        warnings.warn(
            f"no group for {plural(len(lone), 'node')}; each counts as a community of its own",
            InputWarning,
            stacklevel=3,
        )
    size = len(members.names)
    nodes, groups = (
        np.append(members.nodes, lone),
        np.append(members.groups, size + np.arange(len(lone))),
    )
    return Membership(nodes, groups, pd.RangeIndex(size + len(lone)), graph.n_nodes)


def modularity(
    graph: Any, partition: Any, *, resolution: float = 1.0, **options: Unpack[GraphOptions]
) -> float:
    """Newman's modularity, or Leicht and Newman's for a directed graph. Weights are strengths."""
    host = on_host(as_graph(graph, **options))
    members = _with_loners(host, partition)
    if (members.counts > 1).any():
        raise InputError("some nodes are in several communities; use overlapping_modularity")
    return modularity_of(host, members.primary(), resolution)


def overlapping_modularity(graph: Any, partition: Any, **options: Unpack[GraphOptions]) -> float:
    """Modularity with each pair's term divided by the product of its nodes' membership counts."""
    from gpubridge.communities.cover import Cover

    host = on_host(as_graph(graph, **options))
    members, cover = _with_loners(host, partition), Cover(host)
    for _, nodes in pd.Series(members.nodes).groupby(members.groups):
        cover.add(nodes.to_numpy())
    return cover.modularity()


def _cross_counts(truth: Any, found: Any) -> pd.Series:
    """How many nodes each pair of a true and a found community shares."""
    listed = pairs_of(truth), pairs_of(found)
    nodes = listed[0][0].unique()
    members = [match(nodes, *pairs) for pairs in listed]
    one, other = (membership.primary_or_warn(nodes) for membership in members)
    if members[1].strangers:
        warnings.warn(
            f"left out {plural(members[1].strangers, 'node')} that only the second partition has",
            InputWarning,
            stacklevel=3,
        )
    both = (one >= 0) & (other >= 0)
    if not both.any():
        raise InputError("the two partitions have no node in common")
    return pd.DataFrame({"true": one[both], "found": other[both]}).value_counts()


def nmi(truth: Any, found: Any) -> float:
    """Mutual information over the mean of the two entropies: 1 for equal partitions."""

    def entropy(counts: pd.Series) -> float:
        shares = counts.to_numpy() / counts.sum()
        return float(-shares @ np.log(shares))

    counts = _cross_counts(truth, found)
    apart = sum(entropy(counts.groupby(level=side).sum()) for side in ("true", "found"))
    return min(max(2 * (apart - entropy(counts)) / apart, 0.0), 1.0) if apart else 1.0


def vertex_classification(truth: Any, found: Any) -> float:
    """The share of nodes placed rightly.

    In each true community, the largest set that was kept together is right, unless another such
    set shares its found community. Every other node is wrong.
    """
    counts = _cross_counts(truth, found).rename("nodes").reset_index()
    # Between equally large sets, take the one in the smaller found community.
    largest = counts.sort_values(["nodes", "found"], ascending=False).drop_duplicates("true")
    return float(largest.drop_duplicates("found", keep=False).nodes.sum() / counts.nodes.sum())

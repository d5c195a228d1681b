"""How well a partition fits the graph."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.arrays import namespace
from gpubridge.checks import finite
from gpubridge.communities.partition import modularity_of
from gpubridge.docstrings import documented
from gpubridge.errors import InputError, InputWarning
from gpubridge.graph.core import Column, Graph, on_host, plural
from gpubridge.io import as_graph
from gpubridge.io.membership import (
    Membership,
    membership_of,
)


@documented
def modularity(
    graph: Any,
    partition: Any,
    *,
    resolution: float = 1.0,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
) -> float:
    """How much more of the strength lies inside communities than chance would put there.

    With A the strengths, m their sum over all arcs, and k a node's strength out or in::

        modularity = Σ (A(i,j) - resolution · k_out(i) · k_in(j) / m) / m    over i, j together

    An undirected edge is two arcs, and so is a self-loop. Parallel edges each count, but a
    table's repeated rows are one edge unless they have weights. A node without a group is a community of its own.

    Parameters
    ----------
    $graph
    $partition
    resolution : float, default 1.0
        A higher one favours smaller communities.
    $reading

    Returns
    -------
    float

    Raises
    ------
    $input_error
        Also if a node is in several communities.

    References
    ----------
    $newman
    Leicht and Newman, "Community structure in directed networks" (2008).

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> round(gb.modularity(nx.barbell_graph(3, 0), [{0, 1, 2}, {3, 4, 5}]), 4)
    0.3571
    """
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    members = _with_loners(graph, partition)
    if (members.counts > 1).any():
        raise InputError("some nodes are in several communities; use overlapping_modularity")
    return modularity_of(graph, members.primary(), finite("resolution", resolution))


@documented
def overlapping_modularity(
    graph: Any,
    partition: Any,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
) -> float:
    """`modularity` for communities that share nodes.

    With o(i) the number of communities that hold i, each community adds::

        Σ (A(i,j) - k_out(i) · k_in(j) / m) / (m · o(i) · o(j))    over its i, j

    Parameters
    ----------
    $graph
    $partition
    $reading

    Returns
    -------
    float

    Raises
    ------
    $input_error

    References
    ----------
    Shen et al., "Detect overlapping and hierarchical community structure in networks" (2009).

    Examples
    --------
    >>> import gpubridge as gb
    >>> bow_tie = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2)]
    >>> round(gb.overlapping_modularity(bow_tie, [{0, 1, 2}, {2, 3, 4}]), 4)
    0.1667
    """
    from gpubridge.communities.cover import Cover

    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    host = on_host(graph)
    members, cover = _with_loners(host, partition), Cover(host)
    cover.add_all(members.nodes[np.argsort(members.groups)], np.bincount(members.groups))
    return cover.modularity()


def _with_loners(graph: Graph, partition: Any) -> Membership:
    members = membership_of(graph, partition)
    xp = namespace(members.nodes)
    lone = xp.flatnonzero(members.counts == 0)
    if len(lone):
        remark = f"no group for {plural(len(lone), 'node')}; each counts as a community of its own"
        warnings.warn(remark, InputWarning, stacklevel=3)
    size = len(members.names)
    nodes = xp.concatenate([members.nodes, lone])
    groups = xp.concatenate([members.groups, size + xp.arange(len(lone))])
    return Membership(nodes, groups, pd.RangeIndex(size + len(lone)), graph.n_nodes)

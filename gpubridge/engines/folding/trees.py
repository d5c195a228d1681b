"""Peel the trees off an undirected network, and add the paths that start or end in them."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.components import join, number_components
from gpubridge.engines import BETWEENNESS, BRIDGENESS, Network
from gpubridge.jit import inline, kernel


class Trees(NamedTuple):
    """By node. What is left is the core: the nodes on cycles or between them, and one of each lone tree."""

    degree: ndarray
    core_degree: ndarray  # 0 outside the core
    parent: ndarray  # the next node towards the core, or -1
    edge: ndarray  # to the parent
    size: ndarray  # the node and all that hangs from it
    root: ndarray  # the core node that it hangs from, or itself
    component: ndarray
    peeled: ndarray  # the nodes outside the core, each before its parent


class Drawn(NamedTuple):
    """How the sources of one run lie."""

    is_source: ndarray
    inside: ndarray  # by node: the sources among it and all that hangs from it
    beside: ndarray  # by node: the sources among its neighbours, but for its children
    in_component: ndarray
    component_size: ndarray


def peel(network: Network) -> Trees:
    n = network.n_nodes
    trees = Trees(*np.zeros((len(Trees._fields), n), np.int32))
    n_peeled = _peel(network.src, network.dst, trees)
    return trees._replace(peeled=trees.peeled[:n_peeled])


@kernel
def _peel(src: ndarray, dst: ndarray, trees: Trees) -> int:
    """A node keeps the XOR of its neighbours, so that a leaf knows its last one without any rows."""
    degree, left, parent, edge, size, root, component, peeled = trees
    for at in range(len(src)):
        for v, w in ((src[at], dst[at]), (dst[at], src[at])):
            degree[v] += 1
            parent[v] ^= w
            edge[v] ^= at
    for v in range(len(degree)):
        left[v], size[v], root[v], component[v] = degree[v], 1, v, v
    n_peeled = 0
    for start in range(len(degree)):
        v = start
        while left[v] == 1:
            above = parent[v]
            peeled[n_peeled], left[v], root[v] = v, 0, above
            n_peeled += 1
            left[above] -= 1
            parent[above] ^= v
            edge[above] ^= edge[v]
            size[above] += size[v]
            v = above
    for v in range(len(degree)):
        if root[v] == v:
            parent[v] = -1
    for at in range(n_peeled - 1, -1, -1):
        root[peeled[at]] = root[parent[peeled[at]]]
    return n_peeled


@kernel
def find_components(src: ndarray, dst: ndarray, component: ndarray) -> None:
    for at in range(len(src)):
        join(component, src[at], dst[at])
    number_components(component)


def drawn_among(network: Network, trees: Trees, sources: ndarray) -> Drawn:
    drawn = Drawn(*np.zeros((len(Drawn._fields), network.n_nodes)))
    drawn.is_source[sources] = 1
    _count_sources(network.src, network.dst, trees, drawn)
    return drawn


@kernel
def _count_sources(src: ndarray, dst: ndarray, trees: Trees, drawn: Drawn) -> None:
    is_source, inside, beside, in_component, component_size = drawn
    for v in range(len(is_source)):
        inside[v] = is_source[v]
        in_component[trees.component[v]] += is_source[v]
        component_size[trees.component[v]] += 1
    for at in range(len(src)):
        beside[src[at]] += is_source[dst[at]]
        beside[dst[at]] += is_source[src[at]]
    for v in trees.peeled:
        inside[trees.parent[v]] += inside[v]
        beside[trees.parent[v]] -= is_source[v]


@inline
def _credit(sums: ndarray, row: int, column: int, share: float, n_sources: float) -> None:
    sums[row, column] += n_sources * share
    if sums.shape[1] > 2:
        sums[row, column + 2] += n_sources * share * share


@inline
def _raise_shares(sums: ndarray, row: int, column: int, more: float, n_sources: float) -> None:
    """Add to the share of each of the sources that are in the sums already."""
    if sums.shape[1] > 2:
        sums[row, column + 2] += 2 * more * sums[row, column]
    _credit(sums, row, column, more, n_sources)


@kernel
def add_node_paths(trees: Trees, drawn: Drawn, exclude_targets: bool, sums: ndarray) -> None:
    """`sums` comes in with the core's shares."""
    for v in range(len(sums)):
        # From outside, every path into a node's tree passes through it.
        outside = drawn.in_component[trees.component[v]] - drawn.inside[v]
        below = trees.size[v] - 1.0
        children = trees.degree[v] - trees.core_degree[v] - (trees.parent[v] >= 0)
        far = below - children if exclude_targets else below
        _raise_shares(sums, v, BETWEENNESS, below, outside)
        _raise_shares(sums, v, BRIDGENESS, far, outside - drawn.beside[v])
    for child in trees.peeled:
        # From one branch, so does every path that leaves the branch.
        v, inside = trees.parent[child], drawn.inside[child]
        beyond = drawn.component_size[trees.component[v]] - trees.size[child] - 1
        far = beyond - (trees.degree[v] - 1) if exclude_targets else beyond
        _credit(sums, v, BETWEENNESS, beyond, inside)
        _credit(sums, v, BRIDGENESS, far, inside - drawn.is_source[child])


@kernel
def add_edge_paths(trees: Trees, drawn: Drawn, exclude_targets: bool, sums: ndarray) -> None:
    """A tree's edge carries every path from one side to the other."""
    for child in trees.peeled:
        edge, component = trees.edge[child], trees.component[child]
        inside, below = drawn.inside[child], trees.size[child]
        outside = drawn.in_component[component] - inside
        beyond = drawn.component_size[component] - below
        _credit(sums, edge, BETWEENNESS, beyond, inside)
        _credit(sums, edge, BETWEENNESS, below, outside)
        _credit(sums, edge, BRIDGENESS, beyond - exclude_targets, inside - drawn.is_source[child])
        far_outside = outside - drawn.is_source[trees.parent[child]]
        _credit(sums, edge, BRIDGENESS, below - exclude_targets, far_outside)

"""Partitions as arrays of community numbers, on the host or the device."""

import numpy as np

from gpubridge.arrays import Array, namespace, sum_by
from gpubridge.graph.core import Graph, ties_of


def by_size(labels: Array) -> Array:
    """Renumber from 0, the largest community first."""
    xp = namespace(labels)
    if not len(labels):
        return labels
    order = xp.argsort(-xp.bincount(labels), kind="stable")
    return xp.argsort(order)[labels]


def relative_strengths(graph: Graph) -> Array:
    """Scaled so that the largest is 1."""
    ties = ties_of(graph)
    if ties is None or not graph.n_edges:
        return namespace(graph.src).ones(graph.n_edges, dtype=np.float64)
    return ties / ties.max()


def strengths_of(graph: Graph) -> Array:
    """Scaled to sum to 1."""
    strengths = relative_strengths(graph)
    return strengths / strengths.sum()


def degree_shares(graph: Graph, strengths: Array) -> tuple[Array, Array]:
    """Each node's share of all strength, going out and coming in. They are equal if undirected."""
    out = sum_by(graph.src, strengths, graph.n_nodes)
    into = sum_by(graph.dst, strengths, graph.n_nodes)
    if not graph.directed:
        out = into = (out + into) / 2
    return out, into


def modularity_of(graph: Graph, labels: Array, resolution: float = 1.0) -> float:
    """Newman's, or Leicht and Newman's if the graph is directed."""
    if not graph.n_edges:
        return 0.0
    strengths, size = strengths_of(graph), int(labels.max()) + 1
    leaving, arriving = (sum_by(labels, shares, size) for shares in degree_shares(graph, strengths))
    inside = strengths[labels[graph.src] == labels[graph.dst]].sum()
    return float(inside) - resolution * float((leaving * arriving).sum())

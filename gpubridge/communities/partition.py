"""Partitions as arrays of community numbers, on the host or the device."""

import numpy as np

from gpubridge.arrays import Array, namespace, sum_by
from gpubridge.graph.core import Graph


def by_size(labels: Array) -> Array:
    """Renumber from 0, the largest community first."""
    xp = namespace(labels)
    if not len(labels):
        return labels
    order = xp.argsort(-xp.bincount(labels), kind="stable")
    return xp.argsort(order)[labels]


def strengths_of(graph: Graph) -> Array:
    """Scaled to sum to 1."""
    xp = namespace(graph._src)
    strengths = (
        xp.ones(graph.n_edges, dtype=np.float64)
        if graph._strengths is None
        else graph._strengths / graph._strengths.max()
    )
    return strengths / strengths.sum()


def modularity_of(graph: Graph, labels: Array, resolution: float = 1.0) -> float:
    """Newman's, or Leicht and Newman's if the graph is directed."""
    if not graph.n_edges:
        return 0.0
    strengths, tails, heads = strengths_of(graph), labels[graph._src], labels[graph._dst]
    size = int(labels.max()) + 1
    leaving, arriving = sum_by(tails, strengths, size), sum_by(heads, strengths, size)
    expected = leaving * arriving if graph.directed else ((leaving + arriving) / 2) ** 2
    return float(strengths[tails == heads].sum()) - resolution * float(expected.sum())

"""A graph as Louvain and Leiden take it."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.communities.partition import relative_strengths
from gpubridge.graph.core import Graph, ties_of
from gpubridge.threads import interruptibly


class Ties(NamedTuple):
    """A graph as modularity counts it. No strength is above 1."""

    n_nodes: int
    src: ndarray
    dst: ndarray
    directed: bool
    strengths: ndarray | None = None  # None if all are 1
    loops: ndarray | None = None  # by node

    @property
    def total(self) -> float:
        between = len(self.src) if self.strengths is None else self.strengths.sum()
        return float(between + (0 if self.loops is None else self.loops.sum()))


def in_label_order(graph: Graph) -> tuple[Ties, ndarray | slice]:
    """The ties, and each node's number in them.

    A table's nodes are sorted already. Others come as they were first met, and a seed's partition
    should not depend on that.
    """
    n, src, dst = graph.n_nodes, graph.src, graph.dst
    strengths = None if ties_of(graph) is None else relative_strengths(graph)
    ties = Ties(n, src, dst, graph.directed, strengths)
    if graph.nodes.is_monotonic_increasing:
        return ties, slice(None)
    try:
        order = graph.nodes.argsort()
    except TypeError:  # such labels have no order that would hold from run to run
        return ties, slice(None)
    places = np.empty(n, np.int32)
    places[order] = np.arange(n)
    src, dst = places[src], places[dst]
    if not graph.directed:
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    edges = interruptibly((src.astype(np.int64) * n + dst).argsort, len(src))
    strengths = None if strengths is None else strengths[edges]
    return ties._replace(src=src[edges], dst=dst[edges], strengths=strengths), places

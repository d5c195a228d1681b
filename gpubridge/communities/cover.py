"""Overlapping communities that come and go from level to level, and their modularity."""

import array

import numpy as np
from numpy import ndarray

from gpubridge.communities.partition import degree_shares, strengths_of
from gpubridge.compiled.adjacency import adjacency
from gpubridge.graph.core import Graph
from gpubridge.jit import kernel

_NEVER = 2**62


class Cover:
    def __init__(self, graph: Graph) -> None:
        strengths = strengths_of(graph)
        indptr, indices, edges = adjacency(
            graph.n_nodes, graph.src, graph.dst, np.arange(graph.n_edges), False
        )
        self._graph = indptr, indices, strengths[edges], *degree_shares(graph, strengths)
        self._memberships, self._marks = np.zeros(graph.n_nodes), np.zeros(graph.n_nodes, bool)
        self._nodes, self._born, self._ended = (array.array("q") for _ in range(3))
        self._starts = array.array("q", [0])
        self._level = self.size = 0

    def add(self, nodes: ndarray) -> int:
        self._nodes.frombytes(nodes.astype(np.int64).tobytes())
        self._starts.append(len(self._nodes))
        self._born.append(self._level)
        self._ended.append(_NEVER)
        self._memberships[nodes] += 1
        self.size += 1
        return len(self._born) - 1

    def remove(self, community: int) -> None:
        self._ended[community] = self._level
        self._memberships[
            np.array(self._nodes[self._starts[community] : self._starts[community + 1]])
        ] -= 1
        self.size -= 1

    def next_level(self) -> None:
        self._level += 1

    def modularity(self) -> float:
        """Each pair's term is divided by the product of the two nodes' membership counts."""
        nodes, starts, ended = (
            np.frombuffer(column, np.int64) for column in (self._nodes, self._starts, self._ended)
        )
        return float(
            _modularity(nodes, starts, ended, self._memberships, self._marks, *self._graph)
        )

    def members(self, level: int) -> tuple[ndarray, ndarray]:
        alive = (np.array(self._born) <= level) & (np.array(self._ended) > level)
        sizes = np.diff(self._starts)
        return np.array(self._nodes, np.int64)[np.repeat(alive, sizes)], np.repeat(
            np.arange(alive.sum()), sizes[alive]
        )


@kernel
def _modularity(
    nodes: ndarray, starts: ndarray, ended: ndarray, memberships: ndarray, marks: ndarray,
    indptr: ndarray, indices: ndarray, strengths: ndarray, out: ndarray, into: ndarray,
) -> float:  # fmt: skip
    total = 0.0
    for community in range(len(ended)):
        if ended[community] != _NEVER:
            continue
        members = nodes[starts[community] : starts[community + 1]]
        leaving = arriving = 0.0
        for v in members:
            marks[v] = True
            leaving += out[v] / memberships[v]
            arriving += into[v] / memberships[v]
        total -= leaving * arriving
        for v in members:
            for arc in range(indptr[v], indptr[v + 1]):
                if marks[indices[arc]]:
                    total += strengths[arc] / (memberships[v] * memberships[indices[arc]])
        for v in members:
            marks[v] = False
    return total

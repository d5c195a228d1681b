"""One thread's work on a weighted graph: a search, and then scores, for one root at a time."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.adjacency import transposed
from gpubridge.engines import LengthLostError, Network, Task
from gpubridge.engines.cpu.dag import Dag, score_dag, share_paths
from gpubridge.engines.cpu.detours import find_detours
from gpubridge.engines.cpu.dijkstra import Arcs, Lengths, Queue, search
from gpubridge.engines.cpu.layout import Layout
from gpubridge.engines.cpu.scoring import Scoring
from gpubridge.jit import inline, kernel, widened


def measure_arcs(network: Network, layout: Layout) -> Lengths:
    assert network.lengths is not None
    if not network.directed:  # sorted, its rows also serve as the rows of arcs in
        layout.forward = layout.around = transposed(layout.forward, layout.forward.edges)
    rows = layout.forward
    out = into = Arcs(rows.indptr, rows.indices, network.lengths[rows.edges])
    out_arcs = np.arange(len(rows.indices), dtype=np.uint32)
    if network.directed:
        indptr, indices, out_arcs = transposed(rows, out_arcs)
        into = Arcs(indptr, indices, out.lengths[out_arcs])
    shortest, longest = out.lengths.min(initial=np.inf), out.lengths.max(initial=1e-300)
    return Lengths(out, into, out_arcs, shortest, longest, network.tie_tolerance)


class _Scratch(NamedTuple):
    queue: Queue
    dag: Dag
    pending: ndarray


class WeightedWorker:
    def __init__(self, layout: Layout, graph: Lengths, task: Task) -> None:
        n, links = layout.size, layout.n_edges
        self.scoring = Scoring.allocate(layout, task)
        self._layout, self._graph = layout, graph
        self._scratch = _Scratch(Queue.allocate(n, links), Dag.allocate(n, links), np.zeros(n))

    def score(self, roots: ndarray, weights: ndarray) -> None:
        by_root = np.ascontiguousarray(weights.T)
        lost = _score_roots(self._graph, roots, by_root, self._scratch, self.scoring)
        if lost >= 0:
            raise LengthLostError(int(self._layout.forward.edges[lost]))


@inline
def _lost_arc(graph: Lengths, nodes: ndarray, distance: ndarray) -> int:
    """An arc from these nodes, the nearest first, whose length is lost in rounding, or -1."""
    if graph.shortest <= 2 * graph.tolerance * distance[nodes[-1]]:
        for v in nodes:
            for arc in range(graph.out.indptr[v], graph.out.indptr[v + 1]):
                if graph.out.lengths[arc] <= 2 * graph.tolerance * distance[v]:
                    return widened(arc)
    return -1


@kernel
def _score_roots(
    graph: Lengths, roots: ndarray, weights: ndarray, scratch: _Scratch, scoring: Scoring
) -> int:
    """Returns an arc whose length is lost in rounding, or -1."""
    queue, dag, pending = scratch
    for i in range(len(roots)):
        root = roots[i]
        n_nodes, n_links = search(graph, root, queue, dag)
        lost = _lost_arc(graph, dag.nodes[:n_nodes], queue.distance)
        if lost >= 0:
            return lost
        for v in dag.nodes[:n_nodes]:
            queue.distance[v] = np.inf
        share_paths(n_nodes, n_links, dag.tails, dag.heads, dag.shares, dag.values, None)
        if scoring.exclude_targets and not scoring.edges:
            find_detours(graph.into, queue, dag, n_nodes, pending)
        neighbours = graph.out.indices[graph.out.indptr[root] : graph.out.indptr[root + 1]]
        score_dag(dag, n_nodes, n_links, neighbours, weights[i], scoring)
    return -1

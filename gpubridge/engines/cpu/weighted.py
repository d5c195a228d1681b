"""One thread's work on a weighted graph: a search, and then scores, for one root at a time."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.adjacency import transposed
from gpubridge.engines import LengthLostError, Network, Task
from gpubridge.engines.cpu.dag import Dag, score_dag, share_paths
from gpubridge.engines.cpu.detours import find_detours
from gpubridge.engines.cpu.dijkstra import BUCKETS, Queue, search
from gpubridge.engines.cpu.layout import Layout
from gpubridge.jit import kernel


class Lengths(NamedTuple):
    """Arcs out of and into each node, with their lengths. Rows of arcs in are sorted."""

    indptr: ndarray
    indices: ndarray
    lengths: ndarray
    in_indptr: ndarray
    in_indices: ndarray
    in_lengths: ndarray
    in_arcs: ndarray  # an arc out that stands for the same edge


def measure_arcs(network: Network, layout: Layout) -> Lengths:
    assert network.lengths is not None
    if not network.directed:
        layout.forward = layout.around = transposed(layout.forward, layout.forward.edges)
    out = layout.forward
    lengths = network.lengths[out.edges]
    arcs = np.arange(len(lengths), dtype=np.uint32)
    if not network.directed:
        return Lengths(out.indptr, out.indices, lengths, out.indptr, out.indices, lengths, arcs)
    back = transposed(out, arcs)
    return Lengths(
        out.indptr, out.indices, lengths, back.indptr, back.indices, lengths[back.edges], back.edges
    )


class WeightedWorker:
    def __init__(self, layout: Layout, arcs: Lengths, tolerance: float, task: Task) -> None:
        n, links = layout.size, layout.n_edges
        self.layout, self.arcs, self.tolerance, self.task = layout, arcs, tolerance, task
        self.sums = np.zeros((len(arcs.indices) if task.edges else n, task.columns))
        self.queue, self.dag = Queue.allocate(n, links), Dag.allocate(n, links)
        self.scratch = np.empty(n + 1, np.uint32), np.zeros(n), np.zeros(n, np.uint8)
        self.extremes = arcs.lengths.min(initial=np.inf), arcs.lengths.max(initial=1e-300)

    def score(self, roots: ndarray, weights: ndarray) -> None:
        lost = _score_roots(
            roots, weights, self.tolerance, *self.extremes, self.task.edges,
            self.task.exclude_targets, self.layout.leaf_counts, self.sums,
            tuple(self.arcs), tuple(self.queue), tuple(self.dag), *self.scratch,
        )  # fmt: skip
        if lost >= 0:
            raise LengthLostError(int(self.layout.forward.edges[lost]))


@kernel
def _score_roots(
    roots: ndarray, weights: ndarray, tolerance: float, shortest: float, longest: float,
    edges: bool, exclude_targets: bool, leaf_counts: ndarray, sums: ndarray,
    graph: Lengths, queue: Queue, dag: Dag,
    first_link: ndarray, pending: ndarray, beside_root: ndarray,
) -> int:  # fmt: skip
    """Returns an arc whose length is lost in rounding, or -1."""
    indptr, indices, lengths, in_indptr, in_indices, _, _ = graph
    distance, state, _, _, _, _, heap_keys, heap_items = queue
    nodes, tails, heads, arcs, shares, values, detoured = dag
    for i in range(len(roots)):
        root = roots[i]
        n_nodes, n_links = search(
            root, tolerance, (BUCKETS - 2) / longest, graph, queue,
            nodes, tails, heads, arcs, first_link,
        )  # fmt: skip
        suspect = shortest <= 2 * tolerance * distance[nodes[n_nodes - 1]]
        for rank in range(n_nodes):
            v = nodes[rank]
            if suspect:
                for arc in range(indptr[v], indptr[v + 1]):
                    if lengths[arc] <= 2 * tolerance * distance[v]:
                        return np.int64(arc)  # type: ignore[return-value]
            distance[v] = np.inf
        share_paths(n_nodes, n_links, tails, heads, shares, values)
        if exclude_targets and not edges:
            find_detours(
                n_nodes, in_indptr, in_indices, state, nodes, tails, shares, first_link,
                pending, heap_keys, heap_items, detoured,
            )  # fmt: skip
        for arc in range(indptr[root], indptr[root + 1]):
            beside_root[indices[arc]] = 1
        score_dag(
            n_nodes, n_links, weights[0, i], weights[1, i], edges, exclude_targets,
            leaf_counts, beside_root, sums, nodes, tails, heads, arcs, shares, values, detoured,
        )  # fmt: skip
        for arc in range(indptr[root], indptr[root + 1]):
            beside_root[indices[arc]] = 0
    return -1

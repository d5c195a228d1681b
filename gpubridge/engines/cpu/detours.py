"""Neighbours that a shortest path reaches by a detour rather than by their own edge.

With weights, j can lie two or more links before its neighbour t. Such paths are local, so their
share must come off j's bridgeness. It is found by walking back from t through the DAG, and no
further than t's earliest neighbour: most walks end at once, and none needs another search.
"""

from typing import Any

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.adjacency import narrowed
from gpubridge.compiled.heap import drop_first, push
from gpubridge.engines.cpu.dag import Dag
from gpubridge.engines.cpu.dijkstra import EARLIEST, Arcs, Queue
from gpubridge.jit import inline, subroutine, widened

_SHORT_ROW = 16


@inline
def _row_holds(rows: Arcs, row: Any, node: Any) -> bool:
    begin, end = uint64(rows.indptr[row]), uint64(rows.indptr[row + 1])
    begin, end = narrowed(rows.indices, begin, end, node, widened(_SHORT_ROW))
    found = False
    for arc in range(begin, end):
        found |= rows.indices[arc] == node
    return found


@subroutine
def find_detours(into: Arcs, queue: Queue, dag: Dag, n_nodes: int, pending: ndarray) -> None:
    """Fill the DAG's `detoured`. `pending` is all zeros before and after."""
    first_link, heap = queue.first_link, queue.heap
    tails, shares = dag.tails, dag.shares
    for t in range(uint64(n_nodes)):
        dag.detoured[t] = 0.0
        target = dag.nodes[t]
        earliest = queue.state[target, EARLIEST]
        for last in range(uint64(first_link[t]), uint64(first_link[t + uint64(1)])):
            v, share, size = tails[last], shares[last], 0
            while v > earliest:
                begin, end = uint64(first_link[v]), uint64(first_link[v + 1])
                if size == 0 and end - begin == 1:
                    v = tails[begin]
                    if v < earliest:
                        break
                else:
                    for link in range(begin, end):
                        u, part = tails[link], share * shares[link]
                        if u >= earliest and part > 0.0:
                            if pending[u] == 0.0:
                                size = push(heap, size, -np.float64(u), u)
                            pending[u] += part
                    if size == 0:
                        break
                    v = heap.items[0]
                    size = drop_first(heap, size)
                    share, pending[v] = pending[v], 0.0
                if v == earliest or _row_holds(into, target, dag.nodes[v]):
                    dag.detoured[v] += share

"""Neighbours that a shortest path reaches by a detour rather than by their own edge.

With weights, j can lie two or more links before its neighbour t. Such paths are local, so their
share must come off j's bridgeness. It is found by walking back from t through the DAG, and no
further than t's earliest neighbour: most walks end at once, and none needs another search.
"""

from typing import Any

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.heap import drop_first, push
from gpubridge.engines.cpu.dijkstra import EARLIEST
from gpubridge.jit import inline, subroutine

_SHORT_ROW = 16


@inline
def _row_holds(indices: ndarray, begin: Any, end: Any, node: Any) -> bool:
    while end - begin > uint64(_SHORT_ROW):
        middle = (begin + end) >> uint64(1)
        if indices[middle] <= node:
            begin = middle
        else:
            end = middle
    found = False
    for arc in range(begin, end):
        found |= indices[arc] == node
    return found


@subroutine
def find_detours(
    n_nodes: int, in_indptr: ndarray, sorted_in_indices: ndarray, state: ndarray,
    nodes: ndarray, tails: ndarray, shares: ndarray, first_link: ndarray,
    pending: ndarray, heap_keys: ndarray, heap_items: ndarray, detoured: ndarray,
) -> None:  # fmt: skip
    """Fill `detoured`. `pending` is all zeros before and after."""
    for t in range(uint64(n_nodes)):
        detoured[t] = 0.0
        target = nodes[t]
        earliest = state[target, EARLIEST]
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
                                size = push(heap_keys, heap_items, size, -np.float64(u), u)
                            pending[u] += part
                    if size == 0:
                        break
                    v = heap_items[0]
                    size = drop_first(heap_keys, heap_items, size)
                    share, pending[v] = pending[v], 0.0
                row = uint64(in_indptr[target]), uint64(in_indptr[target + 1])
                if v == earliest or _row_holds(sorted_in_indices, row[0], row[1], nodes[v]):
                    detoured[v] += share

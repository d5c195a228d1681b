"""Remove edges by lowest path-sharing, updating only the triangles and 4-cycles that each breaks.

Strengths are whole numbers here, so that updates leave no rounding behind. A removal lowers the
ends' degrees, which only raises their other edges' scores: those stay in the heap as they are,
and are put right if they come to its top.
"""

import math

import numpy as np
from numpy import ndarray

from gpubridge.communities.divisive import Removals
from gpubridge.compiled.adjacency import adjacency
from gpubridge.edge_measures.cycles import shared_paths
from gpubridge.engines import Resources
from gpubridge.graph.core import Graph
from gpubridge.jit import inline, kernel, subroutine

_WORK_A_CALL = 5_000_000

Heap = tuple[
    ndarray, ndarray, ndarray, ndarray
]  # edges by place, places, keys and priorities by edge
State = tuple[ndarray, ndarray, ndarray, ndarray, ndarray]  # src, dst, degrees, linked, common


def by_path_sharing(graph: Graph, priority: ndarray, resources: Resources) -> Removals:
    n, m = graph.n_nodes, graph.n_edges
    src, dst = (np.array(ends, np.int64) for ends in (graph.src, graph.dst))
    rows = adjacency(n, src, dst, np.arange(m), True)
    degrees = np.diff(rows.indptr).astype(np.int64)
    most_links = min(int((degrees[src] * degrees[dst]).max(initial=1)), 2 * m + 1)
    strengths = np.ones(m, np.int64)
    if graph.strengths is not None and m:
        scale = 2.0 ** (62 - math.ceil(math.log2(most_links)))
        strengths = np.maximum(np.rint(graph.strengths / graph.strengths.max() * scale), 1).astype(
            np.int64
        )
    linked, common = shared_paths(graph, strengths, resources, lambda _: None)
    keys = linked / (degrees[src] * degrees[dst] - common)
    order = np.lexsort((-priority, keys))  # sorted, it is a heap
    heap, state = (order, np.argsort(order), keys, priority), (src, dst, degrees, linked, common)
    edge_to, size = np.full(n, -1), m
    while size:
        left = _remove_some(size, *rows, strengths, edge_to, state, heap)
        yield order[left:size][::-1], 0
        size = left


@inline
def _score(edge: int, state: State) -> float:
    src, dst, degrees, linked, common = state
    return linked[edge] / (degrees[src[edge]] * degrees[dst[edge]] - common[edge])


@inline
def _before(a: int, b: int, heap: Heap) -> bool:
    _, _, keys, priority = heap
    return keys[a] < keys[b] or (keys[a] == keys[b] and priority[a] > priority[b])


@subroutine
def _sink_top(size: int, heap: Heap) -> None:
    order, places, _, _ = heap
    edge, hole, child = order[0], 0, 1
    while child < size:
        child += child + 1 < size and _before(order[child + 1], order[child], heap)
        if not _before(order[child], edge, heap):
            break
        order[hole], places[order[child]] = order[child], hole
        hole, child = child, 2 * child + 1
    order[hole], places[edge] = edge, hole


@subroutine
def _weaken(edge: int, lost: int, state: State, heap: Heap) -> None:
    order, places, keys, _ = heap
    state[3][edge] -= lost
    score = _score(edge, state)
    if score < keys[edge]:
        keys[edge], hole = score, places[edge]
        while hole and _before(edge, order[(hole - 1) // 2], heap):
            above = (hole - 1) // 2
            order[hole], places[order[above]] = order[above], hole
            hole = above
        order[hole], places[edge] = edge, hole


@kernel
def _remove_some(
    size: int,
    indptr: ndarray,
    indices: ndarray,
    edges: ndarray,
    strengths: ndarray,
    edge_to: ndarray,
    state: State,
    heap: Heap,
) -> int:
    """Removed edges go to the end of the heap's array. Returns how many are left."""
    src, dst, degrees, _, common = state
    order, _, keys, _ = heap
    work = 0
    while size and work < _WORK_A_CALL:
        gone = order[0]
        work += 20
        if _score(gone, state) > keys[gone]:
            keys[gone] = _score(gone, state)
            _sink_top(size, heap)
            continue
        size -= 1
        order[0], order[size] = order[size], gone
        _sink_top(size, heap)
        x, y = src[gone], dst[gone]
        for end in (x, y):  # a node's remaining arcs are the first of its row
            degrees[end] -= 1
            arc, last = np.int64(indptr[end]).item(), indptr[end] + degrees[end]
            while edges[arc] != gone:
                arc += 1
            indices[arc], edges[arc] = indices[last], edges[last]
        if degrees[x] > degrees[y]:
            x, y = y, x
        if degrees[x] == 0:
            continue
        for arc in range(indptr[y], indptr[y] + degrees[y]):
            edge_to[indices[arc]] = edges[arc]
        for arc in range(indptr[x], indptr[x] + degrees[x]):
            a, xa = indices[arc], np.int64(edges[arc])
            lost, ya = 0, edge_to[a]
            if ya >= 0:
                common[xa] -= 1
                common[ya] -= 1
                lost = strengths[gone] + strengths[ya]
                _weaken(ya, strengths[gone] + strengths[xa], state, heap)
            for onward in range(indptr[a], indptr[a] + degrees[a]):
                yb = edge_to[indices[onward]]
                if yb >= 0:
                    lost += strengths[yb]
                    _weaken(yb, strengths[xa], state, heap)
                    _weaken(np.int64(edges[onward]), strengths[gone], state, heap)
            _weaken(xa, lost, state, heap)
            work += degrees[a]
        for arc in range(indptr[y], indptr[y] + degrees[y]):
            edge_to[indices[arc]] = -1
        work += degrees[y]
    return size

"""Remove edges by lowest path-sharing, updating only the triangles and 4-cycles that each breaks.

Strengths are whole numbers here, so that updates leave no rounding behind. A removal lowers the
ends' degrees, which only raises their other edges' scores: those stay in the heap as they are,
and are put right if they come to its top.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.communities.divisive import Removals
from gpubridge.compiled.adjacency import Adjacency, adjacency
from gpubridge.edge_measures.cycles import shared_paths
from gpubridge.engines import Resources
from gpubridge.graph.core import Graph
from gpubridge.jit import inline, kernel, subroutine, widened

_WORK_A_CALL = 5_000_000


class _Heap(NamedTuple):
    """Edges, lowest key first. Those that are removed gather at the end of `order`."""

    order: ndarray
    places: ndarray  # the rest are by edge
    keys: ndarray
    priority: ndarray


class _State(NamedTuple):
    src: ndarray
    dst: ndarray
    strengths: ndarray
    linked: ndarray  # the strength between the two ends' neighbourhoods
    common: ndarray  # the neighbours of both ends
    degrees: ndarray  # by node
    edge_to: ndarray  # by node, from the end in hand; -1 between removals


def by_path_sharing(graph: Graph, priority: ndarray, resources: Resources) -> Removals:
    n, m = graph.n_nodes, graph.n_edges
    src, dst = (np.array(ends, np.int64) for ends in (graph.src, graph.dst))
    rows = adjacency(n, src, dst, np.arange(m), both_ways=True)
    degrees = np.diff(rows.indptr).astype(np.int64)
    pairs = degrees[src] * degrees[dst]
    strengths = _whole_strengths(graph, most_links=min(int(pairs.max(initial=1)), 2 * m + 1))
    linked, common = shared_paths(graph, strengths, resources, lambda _: None)
    state = _State(src, dst, strengths, linked, common, degrees, edge_to=np.full(n, -1))
    keys = linked / (pairs - common)
    order = np.lexsort((-priority, keys))  # sorted, it is a heap
    heap = _Heap(order, np.argsort(order), keys, priority)
    size = m
    while size:
        left = _remove_some(size, rows, state, heap)
        yield order[left:size][::-1], 0
        size = left


def _whole_strengths(graph: Graph, most_links: int) -> ndarray:
    """As large as can be without a sum of `most_links` of them overflowing."""
    if graph.strengths is None or not graph.n_edges:
        return np.ones(graph.n_edges, np.int64)
    scale = 2.0 ** (62 - math.ceil(math.log2(most_links)))
    scaled = np.rint(graph.strengths / graph.strengths.max() * scale)
    return np.maximum(scaled, 1).astype(np.int64)


@inline
def _score(edge: int, state: _State) -> float:
    pairs = state.degrees[state.src[edge]] * state.degrees[state.dst[edge]]
    return state.linked[edge] / (pairs - state.common[edge])


@inline
def _before(a: int, b: int, heap: _Heap) -> bool:
    keys, priority = heap.keys, heap.priority
    return keys[a] < keys[b] or (keys[a] == keys[b] and priority[a] > priority[b])


@inline
def _put(edge: int, place: int, heap: _Heap) -> None:
    heap.order[place] = edge
    heap.places[edge] = place


@subroutine
def _sink_top(size: int, heap: _Heap) -> None:
    order = heap.order
    edge, hole, child = order[0], 0, 1
    while child < size:
        if child + 1 < size and _before(order[child + 1], order[child], heap):
            child += 1
        if not _before(order[child], edge, heap):
            break
        _put(order[child], hole, heap)
        hole, child = child, 2 * child + 1
    _put(edge, hole, heap)


@subroutine
def _weaken(edge: int, lost: int, state: _State, heap: _Heap) -> None:
    state.linked[edge] -= lost
    score = _score(edge, state)
    if score >= heap.keys[edge]:
        return
    heap.keys[edge] = score
    hole = heap.places[edge]
    while hole:
        above = (hole - 1) // 2
        if not _before(edge, heap.order[above], heap):
            break
        _put(heap.order[above], hole, heap)
        hole = above
    _put(edge, hole, heap)


@kernel
def _remove_some(size: int, rows: Adjacency, state: _State, heap: _Heap) -> int:
    """Returns how many edges are left."""
    work = 0
    while size and work < _WORK_A_CALL:
        gone = heap.order[0]
        work += 20
        score = _score(gone, state)
        if score > heap.keys[gone]:
            heap.keys[gone] = score
            _sink_top(size, heap)
            continue
        size -= 1
        heap.order[0], heap.order[size] = heap.order[size], gone
        _sink_top(size, heap)
        _unlink(gone, state.src[gone], rows, state.degrees)
        _unlink(gone, state.dst[gone], rows, state.degrees)
        work += _break_cycles(gone, rows, state, heap)
    return size


@inline
def _unlink(edge: int, node: int, rows: Adjacency, degrees: ndarray) -> None:
    """A node's remaining arcs are the first of its row."""
    degrees[node] -= 1
    arc = widened(rows.indptr[node])
    last = arc + degrees[node]
    while rows.edges[arc] != edge:
        arc += 1
    rows.indices[arc], rows.edges[arc] = rows.indices[last], rows.edges[last]


@inline
def _break_cycles(gone: int, rows: Adjacency, state: _State, heap: _Heap) -> int:
    """Weaken the other edges of each triangle x-a-y and 4-cycle x-a-b-y. Returns the work."""
    indptr, indices, edges = rows
    degrees, strengths, edge_to = state.degrees, state.strengths, state.edge_to
    x, y = state.src[gone], state.dst[gone]
    if degrees[x] > degrees[y]:
        x, y = y, x
    if degrees[x] == 0:
        return 0
    work = degrees[y]
    for arc in range(indptr[y], indptr[y] + degrees[y]):
        edge_to[indices[arc]] = edges[arc]
    for arc in range(indptr[x], indptr[x] + degrees[x]):
        a, xa = indices[arc], widened(edges[arc])
        lost, ya = 0, edge_to[a]
        if ya >= 0:
            state.common[xa] -= 1
            state.common[ya] -= 1
            lost = strengths[gone] + strengths[ya]
            _weaken(ya, strengths[gone] + strengths[xa], state, heap)
        for onward in range(indptr[a], indptr[a] + degrees[a]):
            yb = edge_to[indices[onward]]
            if yb >= 0:
                lost += strengths[yb]
                _weaken(yb, strengths[xa], state, heap)
                _weaken(widened(edges[onward]), strengths[gone], state, heap)
        _weaken(xa, lost, state, heap)
        work += degrees[a]
    for arc in range(indptr[y], indptr[y] + degrees[y]):
        edge_to[indices[arc]] = -1
    return work

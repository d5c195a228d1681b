"""Triangles and 4-cycles through every edge, which make up path-sharing's numerator.

Each cycle is found once, from its node of highest degree (Chiba and Nishizeki, 1985). So a hub
costs its own degree, never its square.
"""

import functools

import numpy as np
from numpy import ndarray

from gpubridge import machine
from gpubridge.arrays import degrees_of
from gpubridge.compiled.adjacency import adjacency, transposed
from gpubridge.engines import Advance, Resources
from gpubridge.graph.core import Graph
from gpubridge.jit import kernel
from gpubridge.threads import deal

_NODES_A_PIECE = 256
_EDGES_A_THREAD = 20_000


def shared_paths(
    graph: Graph, strengths: ndarray, resources: Resources, advance: Advance
) -> tuple[ndarray, ndarray]:
    """By edge: the strength of all links between its ends' neighbourhoods, and their common nodes."""
    n, m, src, dst = graph.n_nodes, graph.n_edges, graph.src, graph.dst
    rank = np.argsort(np.argsort(degrees_of(n, src, dst), kind="stable"))
    rows = adjacency(n, rank[src], rank[dst], np.arange(m), True)
    rows = transposed(rows, rows.edges)
    threads = min(resources.threads or machine.usable_cores(), m // _EDGES_A_THREAD + 1)
    states = [
        (
            np.zeros(m, strengths.dtype),
            np.zeros(m, np.int64),
            np.zeros((n, 2), strengths.dtype),
            np.full(n, -1),
        )
        for _ in range(threads)
    ]

    def work(state: tuple[ndarray, ...], first: int) -> int:
        last = min(first + _NODES_A_PIECE, n)
        _count(first, last, *rows, strengths, *state)
        return last - first

    work(states[0], n)  # compiles
    advance(0)
    deal(range(0, n, _NODES_A_PIECE), [functools.partial(work, state) for state in states], advance)
    return strengths + sum(state[0] for state in states), np.sum(
        [state[1] for state in states], axis=0
    )


@kernel
def _count(
    first: int, last: int, indptr: ndarray, indices: ndarray, edges: ndarray, strengths: ndarray,
    linked: ndarray, common: ndarray, wedges: ndarray, edge_to: ndarray,
) -> None:  # fmt: skip
    for top in range(first, last):
        begin = end = np.int64(indptr[top]).item()
        while end < indptr[top + 1] and indices[end] < top:
            edge_to[indices[end]] = edges[end]
            end += 1
        # Two wedges top - middle - far make a cycle. Going through them one way and then the other
        # gives each the sum over all the others, with no subtraction to lose a tiny strength in.
        for way in range(2):
            for step in range(end - begin):
                arc = end - 1 - step if way else begin + step
                middle, upper = indices[arc], edges[arc]
                for onward in range(indptr[middle], indptr[middle + 1]):
                    far, lower = indices[onward], edges[onward]
                    if far >= top:
                        break
                    linked[upper] += wedges[far, 1]
                    linked[lower] += wedges[far, 0]
                    wedges[far, 0] += strengths[upper]
                    wedges[far, 1] += strengths[lower]
                    closing = edge_to[far]
                    if way and closing >= 0:  # each triangle comes twice, its lower nodes swapped
                        linked[upper] += strengths[lower] + strengths[closing]
                        linked[lower] += strengths[upper]
                        common[upper] += 1
                        common[lower] += far < middle
            for arc in range(begin, end):
                for onward in range(indptr[indices[arc]], indptr[indices[arc] + 1]):
                    wedges[indices[onward], 0] = wedges[indices[onward], 1] = 0
        for arc in range(begin, end):
            edge_to[indices[arc]] = -1

"""The graph as the CPU kernels want it: leaves folded away, nodes numbered for locality."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.arrays import distinct
from gpubridge.compiled.adjacency import Adjacency, adjacency
from gpubridge.compiled.simd import prefetch
from gpubridge.engines import Network
from gpubridge.jit import kernel

_AHEAD = 12  # items between a prefetch and its use


class _Balls(NamedTuple):
    waiting: ndarray  # by node: a root that is in no group yet
    visitor: ndarray  # by node: the last centre whose ball reached it
    queue: ndarray


@kernel
def _copy_core(whole: Adjacency, nodes: ndarray, position: ndarray, core: Adjacency) -> None:
    end = 0
    for v in range(len(nodes)):
        soon = nodes[min(v + _AHEAD, len(nodes) - 1)]
        prefetch(whole.indices, whole.indptr[soon])
        prefetch(whole.edges, whole.indptr[soon])
        for arc in range(whole.indptr[nodes[v]], whole.indptr[nodes[v] + 1]):
            w = position[whole.indices[arc]]
            if w != v:  # a leaf has its parent's position
                core.indices[end], core.edges[end] = w, whole.edges[arc]
                end += 1
        core.indptr[v + 1] = end


@kernel
def _breadth_first(rows: Adjacency, starts: ndarray, order: ndarray, component: ndarray) -> int:
    """Order the nodes, name each component after its first node, and return the greatest depth."""
    indptr, indices, _ = rows
    head = end = deepest = 0
    for start in starts:
        if component[start] >= 0:
            continue
        order[end], component[start] = start, start
        end += 1
        depth, level_end = 0, end
        while head < end:
            if head == level_end:
                depth, level_end = depth + 1, end
            soon = order[min(head + _AHEAD, end - 1)]
            prefetch(indices, indptr[soon])
            v = order[head]
            head += 1
            for arc in range(indptr[v], indptr[v + 1]):
                w = indices[arc]
                if component[w] < 0:
                    order[end], component[w] = w, start
                    end += 1
        deepest = max(deepest, depth)
    return deepest


@kernel
def _grow_balls(
    rows: Adjacency, roots: ndarray, width: int, balls: _Balls, grouped: ndarray
) -> None:
    indptr, indices, _ = rows
    waiting, visitor, queue = balls
    done = 0
    for centre in roots:
        if not waiting[centre]:
            continue
        room = width - done % width - 1
        grouped[done], waiting[centre] = centre, False
        done += 1
        queue[0], visitor[centre] = centre, centre
        head, end = 0, 1
        while head < end and room > 0 and done < len(roots):
            v = queue[head]
            head += 1
            for arc in range(indptr[v], indptr[v + 1]):
                w = indices[arc]
                if visitor[w] == centre:
                    continue
                queue[end], visitor[w] = w, centre
                end += 1
                if waiting[w]:
                    grouped[done], waiting[w] = w, False
                    done += 1
                    room -= 1
                    if room == 0:
                        break


def _leaves(rows: Adjacency, degree: ndarray) -> ndarray:
    """The two ends of a lone edge are no leaves, since neither could be the other's parent."""
    ends = np.flatnonzero(degree == 1)
    neighbours = rows.indices[rows.indptr[ends]]
    return ends[degree[neighbours] > 1]


class Layout:
    """The core of a network: all of it if directed, else what is left without its leaves.

    A search from a leaf is its parent's search one step later, and a leaf as a target only adds
    one to its parent, so no kernel needs to visit one.
    """

    def __init__(self, network: Network) -> None:
        n, src, dst = network.n_nodes, network.src, network.dst
        every_edge = np.arange(len(src), dtype=np.uint32)
        whole = adjacency(n, src, dst, every_edge, both_ways=True)
        degree = np.diff(whole.indptr).astype(np.int64)
        hubs_first = np.argsort(-degree, kind="stable")
        order = np.empty(n, np.uint32)
        self.component = np.full(n, -1, np.int32)
        self.depth = _breadth_first(whole, hubs_first, order, self.component)

        self.leaves = np.zeros(0, np.int64) if network.directed else _leaves(whole, degree)
        leaf_arcs = whole.indptr[self.leaves]
        self.parents = whole.indices[leaf_arcs].astype(np.int64)
        self.leaf_edges = whole.edges[leaf_arcs]
        self.is_leaf = np.zeros(n, bool)
        self.is_leaf[self.leaves] = True

        self.nodes = order[~self.is_leaf[order]]
        self.size = len(self.nodes)
        self.position = np.empty(n, np.uint32)  # in the core; a leaf has its parent's
        self.position[self.nodes] = np.arange(self.size, dtype=np.uint32)
        self.position[self.leaves] = self.position[self.parents]
        self.leaf_counts = self.count_at_positions(self.leaves)

        self.n_edges = len(src) - len(self.leaves)
        self.around = self.forward = self._renumber(whole)
        if network.directed:
            tails, heads = self.position[src], self.position[dst]
            self.forward = adjacency(self.size, tails, heads, every_edge, both_ways=False)

    def _renumber(self, whole: Adjacency) -> Adjacency:
        core = Adjacency(
            indptr=np.zeros(self.size + 1, np.uint32),
            indices=np.zeros(2 * self.n_edges, np.uint32),
            edges=np.zeros(2 * self.n_edges, np.uint32),
        )
        _copy_core(whole, self.nodes, self.position, core)
        return core

    def count_at_positions(self, nodes: ndarray) -> ndarray:
        """How many of these nodes each core node stands for."""
        return np.bincount(self.position[nodes], minlength=self.size).astype(float)

    def arrange(self, sources: ndarray, width: int) -> ndarray:
        """Order sources by `group`, each leaf beside its parent."""
        positions = self.position[sources]
        roots = self.group(distinct(positions), width)
        turn = np.empty(self.size, np.int64)
        turn[roots] = np.arange(len(roots))
        return sources[np.argsort(turn[positions], kind="stable")]

    def group(self, roots: ndarray, width: int) -> ndarray:
        """Order sorted core nodes so that each run of `width` lies close together.

        Close sources reach a node at few distinct depths, which keeps the lanes full.
        """
        if width == 1 or len(roots) <= width:
            return roots
        balls = _Balls(
            waiting=np.zeros(self.size, bool),
            visitor=np.full(self.size, -1, np.int32),
            queue=np.empty(self.size, np.uint32),
        )
        balls.waiting[roots] = True
        grouped = np.empty_like(roots)
        _grow_balls(self.around, roots, width, balls, grouped)
        return grouped

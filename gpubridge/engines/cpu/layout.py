"""The graph as the CPU kernels want it: leaves folded away, nodes numbered for locality."""

import numpy as np
from numpy import ndarray

from gpubridge.arrays import distinct
from gpubridge.compiled.adjacency import Adjacency, adjacency
from gpubridge.compiled.simd import prefetch
from gpubridge.engines import Network
from gpubridge.jit import kernel

_AHEAD = 12  # items between a prefetch and its use


@kernel
def _copy_core(
    indptr: ndarray, indices: ndarray, edges: ndarray, nodes: ndarray, position: ndarray,
    core_indptr: ndarray, core_indices: ndarray, core_edges: ndarray,
) -> None:  # fmt: skip
    end = 0
    for v in range(len(nodes)):
        later = indptr[nodes[min(v + _AHEAD, len(nodes) - 1)]]
        prefetch(indices, later)
        prefetch(edges, later)
        for arc in range(indptr[nodes[v]], indptr[nodes[v] + 1]):
            w = position[indices[arc]]
            if w != v:  # a leaf has its parent's position
                core_indices[end], core_edges[end] = w, edges[arc]
                end += 1
        core_indptr[v + 1] = end


@kernel
def _breadth_first(
    indptr: ndarray, indices: ndarray, starts: ndarray, order: ndarray, component: ndarray
) -> int:
    """Order the nodes, name each component after its first node, and return the greatest depth."""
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
            prefetch(indices, indptr[order[min(head + _AHEAD, end - 1)]])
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
    indptr: ndarray, indices: ndarray, roots: ndarray, width: int,
    waiting: ndarray, visitor: ndarray, queue: ndarray, grouped: ndarray,
) -> None:  # fmt: skip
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


class Layout:
    """The core of a network: all of it if directed, else what is left without its leaves.

    A search from a leaf is its parent's search one step later, and a leaf as a target only adds
    one to its parent, so no kernel needs to visit one.
    """

    def __init__(self, network: Network) -> None:
        n, src, dst = network.n_nodes, network.src, network.dst
        every_edge = np.arange(len(src), dtype=np.uint32)
        whole = adjacency(n, src, dst, every_edge, True)
        degree = np.diff(whole.indptr).astype(np.int64)
        order, self.component = np.empty(n, np.uint32), np.full(n, -1, np.int32)
        hubs_first = np.argsort(-degree, kind="stable")
        self.depth = _breadth_first(*whole[:2], hubs_first, order, self.component)

        ends = np.flatnonzero(degree == 1)[: 0 if network.directed else n]
        self.leaves = ends[degree[whole.indices[whole.indptr[ends]]] > 1]
        self.parents = whole.indices[whole.indptr[self.leaves]].astype(np.int64)
        self.leaf_edges = whole.edges[whole.indptr[self.leaves]]
        self.is_leaf = np.zeros(n, bool)
        self.is_leaf[self.leaves] = True

        self.nodes = order[~self.is_leaf[order]]
        self.size = len(self.nodes)
        self.position = np.empty(n, np.uint32)  # in the core; a leaf has its parent's
        self.position[self.nodes] = np.arange(self.size, dtype=np.uint32)
        self.position[self.leaves] = self.position[self.parents]
        self.leaf_counts = np.bincount(self.position[self.leaves], minlength=self.size).astype(
            float
        )

        self.n_edges = len(src) - len(self.leaves)
        self.around = self.forward = self._renumber(whole, 2 * self.n_edges)
        if network.directed:
            tails, heads = self.position[src], self.position[dst]
            self.forward = adjacency(self.size, tails, heads, every_edge, False)

    def _renumber(self, whole: Adjacency, arcs: int) -> Adjacency:
        core = Adjacency(*(np.zeros(size, np.uint32) for size in (self.size + 1, arcs, arcs)))
        _copy_core(*whole, self.nodes, self.position, *core)
        return core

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
        waiting = np.zeros(self.size, bool)
        waiting[roots] = True
        grouped = np.empty_like(roots)
        _grow_balls(
            self.around.indptr, self.around.indices, roots, width,
            waiting, np.full(self.size, -1, np.int32), np.empty(self.size, np.uint32), grouped,
        )  # fmt: skip
        return grouped

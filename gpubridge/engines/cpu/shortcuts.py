"""Each edge's detours, found once a run: the paths of several arcs that are as short as it, or shorter.

With them, a source tells in one step a neighbour that it reaches by a detour, where `detours.py`
must walk. An edge that is longer than its detours lies on no shortest path, and leaves the search.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.heap import Heap, drop_first, push
from gpubridge.engines import Advance
from gpubridge.engines.cpu.dijkstra import Lengths
from gpubridge.jit import kernel
from gpubridge.threads import deal

_PILOT_NODES = 64
_ARCS_A_PIECE = 2_000_000
_LARGEST_COUNT = 1e290


class Shortcuts(NamedTuple):
    """Rows of the arcs that have detours."""

    indptr: ndarray
    heads: ndarray
    lengths: ndarray  # the distance from tail to head
    counts: ndarray  # of the shortest paths between them, without the arc itself
    slack: float
    horizon: float


class _Found(NamedTuple):
    """By arc."""

    is_wanted: ndarray
    distances: ndarray
    counts: ndarray


class _Ball(NamedTuple):
    distance: ndarray  # infinite between searches
    paths: ndarray
    is_target: ndarray
    touched: ndarray
    heap: Heap

    @classmethod
    def allocate(cls, n: int, arcs: int) -> "_Ball":
        return cls(
            np.full(n, np.inf),
            np.empty(n),
            np.zeros(n, bool),
            np.empty(n, np.uint32),
            Heap.allocate(arcs + 1),
        )


@kernel
def _search_around(graph: Lengths, roots: ndarray, ball: _Ball, found: _Found) -> int:
    """Search from each root until its wanted arcs' heads are settled. Returns the arcs scanned."""
    indptr, indices, lengths = graph.out
    distance, count, is_target, touched, heap = ball
    slack, work = 1.0 + graph.tolerance, 0
    for root in roots:
        n_left, limit = 0, 0.0
        for arc in range(indptr[root], indptr[root + 1]):
            if found.is_wanted[arc]:
                is_target[indices[arc]] = True
                n_left, limit = n_left + 1, max(limit, lengths[arc] * slack)
        limit = min(limit, graph.horizon)
        distance[root], count[root], touched[0], n_touched = 0.0, 1.0, root, 1
        size = push(heap, 0, 0.0, root)
        while n_left and size:
            here, v = heap.keys[0], heap.items[0]
            size = drop_first(heap, size)
            if here != distance[v]:
                continue
            n_left -= is_target[v]
            is_target[v] = False
            if not n_left:
                break
            work += 4 + indptr[v + 1] - indptr[v]
            for arc in range(uint64(indptr[v]), uint64(indptr[v + 1])):
                w = indices[arc]
                offered, known = here + lengths[arc], distance[w]
                if offered > min(known * slack, limit) or known <= here:
                    continue
                count[w] = count[v] + (0.0 if known > offered * slack else count[w])
                if offered < known:
                    touched[n_touched] = w
                    n_touched += known == np.inf
                    distance[w] = offered
                    size = push(heap, size, offered, w)
        for arc in range(indptr[root], indptr[root + 1]):
            w = indices[arc]
            is_target[w] = False
            if found.is_wanted[arc] and distance[w] < np.inf:
                found.distances[arc] = distance[w]
                found.counts[arc] = count[w] - (lengths[arc] <= distance[w] * slack)
        for v in touched[:n_touched]:
            distance[v] = np.inf
    return work


class Finder:
    def __init__(self, graph: Lengths, directed: bool) -> None:
        self._graph, self._directed = graph, directed
        indptr, heads, lengths = graph.out
        self._n, degrees = len(indptr) - 1, np.diff(indptr)
        self._tails = tails = np.repeat(np.arange(self._n, dtype=np.uint32), degrees)
        is_wanted = lengths * (1 + graph.tolerance) >= 2 * graph.shortest
        if not directed:  # one end is enough, and the ball of the one with fewer edges is smaller
            at_tail, at_head = degrees[tails], degrees[heads]
            is_wanted &= (at_tail < at_head) | (at_tail == at_head) & (tails < heads)
        self._found = _Found(is_wanted, lengths.copy(), np.zeros(len(heads)))
        self._roots = np.flatnonzero(np.bincount(tails[is_wanted])).astype(np.uint32)
        self._ball = self._new_ball()
        pilot = np.random.default_rng(0).permutation(self._roots)[:_PILOT_NODES]
        self.work = 0.0  # an estimate, in arcs
        for done, root in enumerate(pilot.reshape(-1, 1), 1):
            self.work += _search_around(graph, root, self._ball, self._found)
            if self.work > 2 * len(heads) and done >= 8 or done == len(pilot):
                self.work *= len(self._roots) / done
                break

    def _new_ball(self) -> _Ball:
        return _Ball.allocate(self._n + 1, len(self._tails))

    def find(self, threads: int, advance: Advance) -> tuple[Shortcuts, ndarray] | None:
        """Also which arcs can lie on a shortest path. None if some detour has too many paths."""
        graph, found, roots = self._graph, self._found, self._roots
        size = max(
            int(min(_ARCS_A_PIECE, self.work / threads / 8) * len(roots) / max(self.work, 1)), 1
        )

        def search(ball: _Ball, start: int) -> int:
            _search_around(graph, roots[start : start + size], ball, found)
            return 0

        balls = [self._ball, *(self._new_ball() for _ in range(threads - 1))]
        deal(
            range(0, len(roots), size), [functools.partial(search, ball) for ball in balls], advance
        )
        distances, counts = found.distances, found.counts
        if not counts.max(initial=0) < _LARGEST_COUNT:
            return None
        if not self._directed:
            distances = np.minimum(distances, distances[graph.out_arcs])
            counts = np.maximum(counts, counts[graph.out_arcs])
        arcs = np.flatnonzero(counts)
        indptr = self._tails[arcs].searchsorted(np.arange(self._n + 1)).astype(np.uint32)
        shortcuts = Shortcuts(
            indptr,
            graph.out.indices[arcs],
            distances[arcs],
            counts[arcs],
            1 + graph.tolerance,
            graph.horizon,
        )
        # An arc may tie with its detour at the end of any long path.
        return shortcuts, graph.out.lengths - distances <= 2 * graph.tolerance * distances.sum()

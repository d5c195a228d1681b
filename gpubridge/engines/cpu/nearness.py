"""How near the nodes are to some sources after each step of a removal.

Distances are easy to shorten and hard to lengthen. So a source is searched once, in what is left
at the end, and the steps are then undone one by one.
"""

import functools
import threading
from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.heap import Heap, drop_first, push
from gpubridge.compiled.simd import prefetch
from gpubridge.engines import Advance, Removal, Resources
from gpubridge.engines.cpu.layout import Layout
from gpubridge.engines.cpu.plan import threads_that_fit
from gpubridge.jit import inline, kernel, widened
from gpubridge.threads import deal

_ARCS_A_CALL = 2_000_000  # Ctrl-C gets through between calls
_AHEAD = 8


class _Arcs(NamedTuple):
    indptr: ndarray
    heads: ndarray
    lengths: ndarray  # empty for hops
    lasts: ndarray  # the last step at which each is there
    going: ndarray  # those that are removed, by that step
    tails: ndarray  # of those
    first_going: ndarray  # by step
    least_length: float


class _Scratch(NamedTuple):
    distance: ndarray  # infinite between sources
    reached: ndarray
    heap: Heap
    line: ndarray  # with hops, a node that is found from another needs no heap
    found: ndarray  # the count of `reached`, and their nearness


class Nearness:
    def __init__(self, removal: Removal, resources: Resources) -> None:
        network, n, m = removal.network, removal.network.n_nodes, removal.network.n_edges
        resources = resources.for_work(n * m // _ARCS_A_CALL)
        each = 28 * n + 48 * m + 16 * removal.n_steps
        threads = threads_that_fit("source", 80 * n + 72 * m, each, resources)
        layout = Layout(network)
        indptr, heads, edges = layout.forward
        lasts = removal.lasts[edges]
        going = np.flatnonzero(lasts < removal.n_steps)
        going = going[np.argsort(lasts[going], kind="stable")]
        self._position, self._n_steps = layout.position, removal.n_steps
        self._arcs = _Arcs(
            indptr,
            heads,
            np.empty(0) if network.lengths is None else network.lengths[edges],
            lasts,
            going,
            indptr.searchsorted(going, side="right") - 1,
            lasts[going].searchsorted(np.arange(removal.n_steps + 2)),
            removal.least_length,
        )
        self._scratch = [
            _Scratch(
                np.full(n, np.inf),
                np.empty(n, np.uint32),
                Heap.allocate(len(heads) + len(going) + 1),
                np.empty(n, np.uint32),
                np.zeros(2),
            )
            for _ in range(threads)
        ]

    def sums(self, sources: ndarray, advance: Advance) -> ndarray:
        """By step, the sum of each source's nearness to all nodes, and of its square."""
        sums, stop = np.zeros((len(self._scratch), self._n_steps + 1, 2)), threading.Event()

        def search(scratch: _Scratch, own: ndarray, root: int) -> int:
            step = self._n_steps
            while step >= 0 and not stop.is_set():
                step = _undo_steps(self._arcs, root, step, scratch, own)
            return 1

        workers = [functools.partial(search, *own) for own in zip(self._scratch, sums, strict=True)]
        _undo_steps(self._arcs, 0, -1, self._scratch[0], sums[0])  # Ctrl-C can stop compiling here
        advance(0)
        deal(self._position[sources].tolist(), workers, advance, stop)
        return np.asarray(sums.sum(axis=0))


@inline
def _shortens(arcs: _Arcs, arc: int, here: float, scratch: _Scratch) -> bool:
    """Whether the arc brings its head nearer, in which case that is noted."""
    head = arcs.heads[arc]
    known, offered = (
        scratch.distance[head],
        here + (arcs.lengths[arc] if len(arcs.lengths) else 1.0),
    )
    if offered >= known:
        return False
    if known == np.inf:
        scratch.reached[int(scratch.found[0])] = head
        scratch.found[0] += 1
    scratch.distance[head] = offered
    scratch.found[1] += arcs.least_length / offered - arcs.least_length / known
    return True


@inline
def _spread(arcs: _Arcs, step: int, size: int, scratch: _Scratch) -> int:
    """From the `size` entries of the heap, the nearest first. Returns the count of arcs read."""
    heap, line, distance = scratch.heap, scratch.line, scratch.distance
    first = end = n_read = widened(0)
    while size or first < end:
        if first < end and (not size or distance[line[first]] <= heap.keys[0]):
            prefetch(arcs.heads, arcs.indptr[line[min(first + _AHEAD, end - 1)]])
            v, here = line[first], distance[line[first]]
            first += 1
        else:
            v, here = heap.items[0], heap.keys[0]
            size = drop_first(heap, size)
            if here > distance[v]:
                continue
        n_read += arcs.indptr[v + 1] - arcs.indptr[v]
        for arc in range(uint64(arcs.indptr[v]), uint64(arcs.indptr[v + 1])):
            if arcs.lasts[arc] < step or not _shortens(arcs, arc, here, scratch):
                continue
            if len(arcs.lengths):
                size = push(heap, size, distance[arcs.heads[arc]], arcs.heads[arc])
            else:
                line[end] = arcs.heads[arc]
                end += 1
    return n_read


@kernel
def _undo_steps(arcs: _Arcs, root: int, step: int, scratch: _Scratch, sums: ndarray) -> int:
    """From `step` down, for a while. Returns the step to go on with, which is -1 at the end."""
    distance, size, work = scratch.distance, widened(0), 0
    if step == len(sums) - 1:
        for v in scratch.reached[: int(scratch.found[0])]:
            distance[v] = np.inf
        distance[root], scratch.reached[0] = 0.0, root
        scratch.found[0], scratch.found[1] = 1, 0
        size = push(scratch.heap, size, 0.0, np.uint32(root))
    while step >= 0 and work < _ARCS_A_CALL:
        for at in range(arcs.first_going[step], arcs.first_going[step + 1]):
            arc = arcs.going[at]
            if _shortens(arcs, arc, distance[arcs.tails[at]], scratch):
                size = push(scratch.heap, size, distance[arcs.heads[arc]], arcs.heads[arc])
        work += 1 + _spread(arcs, step, size, scratch)
        sums[step, 0] += scratch.found[1]
        sums[step, 1] += scratch.found[1] ** 2
        step, size = step - 1, 0
    return step

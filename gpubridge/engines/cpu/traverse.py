"""Breadth-first search from several sources at once, one bit a source.

It does no arithmetic. It writes down every step v -> w that lies on a shortest path, with the
mask of the sources for which it does, so that later passes are flat loops without branches.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.adjacency import Adjacency
from gpubridge.compiled.simd import prefetch
from gpubridge.jit import inline, kernel, widened

# Past this share of the nodes, one sweep that sorts a list costs less than its cache misses.
_SWEEP_SHARE = 16
_AHEAD = uint64(6)


class Search(NamedTuple):
    seen: ndarray  # by node: the sources that have reached it; the caller clears it
    arriving: ndarray
    frontier: ndarray
    frontier_masks: ndarray
    reached: ndarray
    tails: ndarray  # by step
    heads: ndarray  # by step: the head in the low half, the mask in the high half

    @classmethod
    def allocate(cls, n: int, width: int, steps: int) -> "Search":
        mask = np.dtype(f"u{max(width // 8, 1)}")
        return cls(
            seen=np.zeros(n, mask),
            arriving=np.zeros(n, mask),
            frontier=np.empty(n + 1, np.uint32),
            frontier_masks=np.empty(n, mask),
            reached=np.empty(n + 1, np.uint32),
            tails=np.empty(steps, np.uint32),
            heads=np.empty(steps, np.uint64),
        )


class Steps(NamedTuple):
    """What one search found: the used parts of a `Search`."""

    roots: ndarray
    tails: ndarray
    heads: ndarray
    reached: ndarray
    seen: ndarray


@inline
def _list_nonzero(masks: ndarray, nodes: ndarray) -> None:
    count = uint64(0)
    for v in range(uint64(len(masks))):
        nodes[count] = v
        count += uint64(masks[v] != 0)


@kernel
def traverse(
    rows: Adjacency, roots: ndarray, search: Search, arcs: ndarray | None
) -> tuple[int, int]:
    """Return the number of steps (-1 if they don't fit), and of nodes."""
    indptr, indices, _ = rows
    seen, arriving, frontier, frontier_masks, reached, tails, heads = search
    size = n_reached = uint64(len(roots))
    for lane in range(len(roots)):
        root = roots[lane]
        frontier[lane] = reached[lane] = root
        frontier_masks[lane] = seen[root] = 1 << lane
    steps = uint64(0)
    while size:
        level_start, last = steps, size - uint64(1)
        for q in range(size):
            prefetch(indptr, frontier[min(q + _AHEAD + _AHEAD, last)])
            prefetch(indices, indptr[frontier[min(q + _AHEAD, last)]])
            v = frontier[q]
            mask = uint64(frontier_masks[q])
            begin, end = uint64(indptr[v]), uint64(indptr[v + 1])
            if steps + end - begin > uint64(len(tails)):
                return -1, 0
            for arc in range(begin, end):
                w = indices[arc]
                fresh = mask & ~uint64(seen[w])
                # Always write, and keep the entry only if it counts: a branch would mispredict.
                tails[steps] = v
                heads[steps] = uint64(w) | fresh << uint64(32)
                if arcs is not None:
                    arcs[steps] = arc
                steps += uint64(fresh != 0)
        size = uint64(0)
        for step in range(level_start, steps):
            w = np.uint32(heads[step])
            frontier[size] = w
            size += uint64(arriving[w] == 0)
            arriving[w] |= heads[step] >> uint64(32)
        if size * _SWEEP_SHARE > len(seen):
            _list_nonzero(arriving, frontier)
        for q in range(size):
            w = frontier[q]
            reached[n_reached] = w
            n_reached += uint64(seen[w] == 0)
            frontier_masks[q] = arriving[w]
            seen[w] |= arriving[w]
            arriving[w] = 0
    if n_reached * _SWEEP_SHARE > len(seen):
        _list_nonzero(seen, reached)
    return widened(steps), widened(n_reached)

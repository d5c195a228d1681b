"""Kernels for differential betweenness: an edge's neighbourhood, and the detours of its pairs."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.heap import drop_first, push
from gpubridge.jit import inline, kernel, subroutine

Rows = tuple[ndarray, ndarray, ndarray]  # indptr, indices, lengths


class Scratch(NamedTuple):
    distance: ndarray  # infinite between searches
    touched: ndarray
    inside: ndarray  # false between edges
    heap_keys: ndarray
    heap_items: ndarray

    @classmethod
    def allocate(cls, n: int, arcs: int) -> "Scratch":
        return cls(
            np.full(n, np.inf),
            np.empty(n + 1, np.uint32),
            np.zeros(n, bool),
            np.empty(arcs + 2),
            np.empty(arcs + 2, np.uint32),
        )


class Entries(NamedTuple):
    """Neighbourhoods end to end, each sorted: nearer the edge's src, level, nearer its dst."""

    nodes: ndarray
    to_src: ndarray
    to_dst: ndarray
    skip: ndarray  # the node's partners start this many entries on
    left: ndarray  # and the neighbourhood ends this many on
    radius: ndarray  # no partner is further from the node
    edges: ndarray

    @classmethod
    def allocate(cls, size: int) -> "Entries":
        kinds = np.uint32, float, float, np.int32, np.int32, float, np.int32
        return cls(*(np.empty(size, kind) for kind in kinds))


@subroutine
def _search(
    source: int, radius: float, weighted: bool, confined: bool, rows: Rows, scratch: Scratch
) -> int:
    """Distances up to `radius`. Returns how many nodes it touched."""
    indptr, indices, lengths = rows
    distance, touched, inside, keys, items = scratch
    distance[source], touched[0] = 0.0, source
    count, head, size = 1, 0, push(keys, items, 0, 0.0, np.uint32(source))
    while size if weighted else head < count:
        v = items[0] if weighted else touched[head]
        here = keys[0] if weighted else distance[v]
        head += 1
        if here >= radius:
            break
        if weighted:
            size = drop_first(keys, items, size)
            if here > distance[v]:
                continue
        for arc in range(indptr[v], indptr[v + 1]):
            w, offered = indices[arc], here + lengths[arc]
            if offered < distance[w] and (inside[w] or not confined):
                touched[count] = w
                count += distance[w] == np.inf
                distance[w] = offered
                if weighted:
                    size = push(keys, items, size, offered, w)
    return count


@inline
def _forget(count: int, scratch: Scratch) -> None:
    for at in range(count):
        scratch[0][scratch[1][at]] = np.inf


@inline
def _pair_sum(
    entry: int, length: float, lam: float, decay: ndarray, distance: ndarray, entries: Entries
) -> float:
    """With the distances from this entry's node. `decay` tabulates exp(-lam x) if unweighted."""
    nodes, to_src, to_dst, skip, left, _, _ = entries
    by_src, by_dst, total = to_src[entry] + length, to_dst[entry] + length, 0.0
    for other in range(np.uint64(entry + skip[entry]), np.uint64(entry + left[entry])):
        detour = max(
            min(by_src + to_dst[other], by_dst + to_src[other]) - distance[nodes[other]], 0.0
        )
        total += decay[np.uint64(np.int64(detour))] if len(decay) else math.exp(-lam * detour)
    return total


@kernel
def list_neighbourhood(
    edge: int, src: int, dst: int, length: float, hops: int, across: bool, weighted: bool, confined: bool,
    tolerance: float, rows: Rows, scratch: Scratch, found: Entries, entries: Entries, start: int,
) -> int:  # fmt: skip
    """Append the edge's entries from `start`, and return where they end. `found` is scratch."""
    indptr, indices, lengths = rows
    distance, inside = scratch[0], scratch[2]
    nodes, to_src, to_dst, side, _, walked, _ = found
    nodes[0], nodes[1], walked[0], walked[1] = src, dst, 0.0, 0.0
    inside[src] = inside[dst] = True
    head, count, reach = 0, 2, 0.0
    for _ in range(hops):
        for at in range(head, count):
            head += 1
            for arc in range(indptr[nodes[at]], indptr[nodes[at] + 1]):
                if not inside[indices[arc]]:
                    inside[indices[arc]] = True
                    nodes[count], walked[count] = indices[arc], walked[at] + lengths[arc]
                    reach = max(reach, walked[count])
                    count += 1
        if head == count:
            break
    # Without weights, a node that one end's search misses is one step beyond the other end's.
    for end, result in ((src, to_src), (dst, to_dst)):
        touched = _search(end, reach + length * weighted, weighted, confined, rows, scratch)
        for at in range(count):
            result[at] = distance[nodes[at]]
        _forget(touched, scratch)
    far_from_src = far_from_dst = 0.0
    for at in range(count):
        inside[nodes[at]] = False
        to_src[at], to_dst[at] = (
            min(to_src[at], to_dst[at] + length),
            min(to_dst[at], to_src[at] + length),
        )
        far_from_src, far_from_dst = max(far_from_src, to_src[at]), max(far_from_dst, to_dst[at])
        gap = to_src[at] - to_dst[at]
        side[at] = 0 if not across or abs(gap) <= tolerance * to_src[at] else 1 if gap > 0 else -1

    out, first, stop = start, 2 * across, start + count - 2 * across
    for wanted in range(-1, 2):
        side_start = out
        for at in range(first, count):
            if side[at] == wanted:
                entries[0][out], entries[1][out], entries[2][out] = (
                    nodes[at],
                    to_src[at],
                    to_dst[at],
                )
                entries[5][out] = min(to_src[at] + far_from_src, to_dst[at] + far_from_dst)
                entries[4][out], entries[6][out] = stop - out, edge
                out += 1
        for at in range(side_start, out):
            entries[3][at] = out - at if wanted else 1
    return stop


@kernel
def sum_pairs(
    chosen: ndarray, weighted: bool, confined: bool, lam: float, decay: ndarray, lengths: ndarray,
    rows: Rows, scratch: Scratch, entries: Entries, scores: ndarray,
) -> None:  # fmt: skip
    """Add the pairs of the chosen entries. A run of entries with one node shares one search."""
    nodes, radii, edges = entries[0], entries[5], entries[6]
    start = 0
    while start < len(chosen):
        node, stop, radius = nodes[chosen[start]], start, 0.0
        while stop < len(chosen) and nodes[chosen[stop]] == node:
            radius = max(radius, radii[chosen[stop]])
            stop += 1
        touched = _search(
            np.int64(node), radius * (1 + 1e-9 * weighted), weighted, confined, rows, scratch
        )
        for at in range(start, stop):
            edge = edges[chosen[at]]
            scores[edge] += _pair_sum(chosen[at], lengths[edge], lam, decay, scratch[0], entries)
        _forget(touched, scratch)
        start = stop

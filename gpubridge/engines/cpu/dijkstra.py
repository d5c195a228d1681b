"""The shortest-path DAG of a weighted graph, from one source.

The queue is a ring of buckets with a heap for the current one alone. Buckets mostly hold one or
two entries, and where lengths are very uneven it falls back to being a plain heap.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.heap import drop_first, push
from gpubridge.compiled.simd import lowest_bit, prefetch
from gpubridge.jit import subroutine

BUCKETS = 4096
# Columns of a node's state. RANK is its number in the DAG, EARLIEST that of the first
# neighbour to reach it, and PARENT and ARC give its one way in, unless PARENT is TIED.
RANK, EARLIEST, PARENT, ARC = range(4)
TIED = 2**32 - 1


class Queue(NamedTuple):
    distance: ndarray  # by node; infinite between searches
    state: ndarray
    bucket_first: ndarray  # entries are numbered from 1
    bucket_bits: ndarray
    entry_keys: ndarray
    entry_links: ndarray  # the entry's node, and the next entry of its bucket
    heap_keys: ndarray
    heap_items: ndarray

    @classmethod
    def allocate(cls, n: int, links: int) -> "Queue":
        return cls(
            np.full(n, np.inf), np.zeros((n, 4), np.uint32),
            np.zeros(BUCKETS, np.uint32), np.zeros(BUCKETS // 64, np.uint64),
            np.empty(links + 2), np.empty((links + 2, 2), np.uint32),
            np.empty(links + 2), np.empty(links + 2, np.uint32),
        )  # fmt: skip


@subroutine
def search(
    root: int, tolerance: float, buckets_per_length: float,
    graph: tuple[ndarray, ...], queue: Queue,
    nodes: ndarray, tails: ndarray, heads: ndarray, arcs: ndarray, first_link: ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Fill the DAG, its links grouped by head. Returns the counts of nodes and links."""
    indptr, indices, lengths, in_indptr, in_indices, in_lengths, in_arcs = graph
    distance, state, bucket_first, bucket_bits, entry_keys, entry_links = queue[:6]
    heap_keys, heap_items = queue[6:]
    slack = 1.0 + tolerance
    ring, one = uint64(BUCKETS - 1), uint64(1)
    n_nodes = n_links = n_entries = bucket = uint64(0)
    waiting = 0
    distance[root] = 0.0
    state[root, EARLIEST] = 0
    heap_size = push(heap_keys, heap_items, 0, 0.0, np.uint32(root))
    while heap_size or waiting:
        if not heap_size:
            bits = bucket_bits[(bucket & ring) >> uint64(6)] >> (bucket & uint64(63))
            while not bits:
                bucket = (bucket | uint64(63)) + one
                bits = bucket_bits[(bucket & ring) >> uint64(6)]
            bucket += uint64(lowest_bit(bits))
            slot = bucket & ring
            bucket_bits[slot >> uint64(6)] ^= one << (slot & uint64(63))
            entry = bucket_first[slot]
            bucket_first[slot] = 0
            while entry:
                v = entry_links[entry, 0]
                if entry_keys[entry] == distance[v]:
                    heap_size = push(heap_keys, heap_items, heap_size, entry_keys[entry], v)
                    prefetch(indices, indptr[v])
                    prefetch(lengths, indptr[v])
                    prefetch(state, v * 4)
                entry = entry_links[entry, 1]
                waiting -= 1
            continue
        here, v = heap_keys[0], heap_items[0]
        heap_size = drop_first(heap_keys, heap_items, heap_size)
        if here != distance[v]:
            continue

        rank = n_nodes
        first_link[rank] = n_links
        if rank and state[v, PARENT] != TIED:
            tails[n_links], heads[n_links], arcs[n_links] = state[v, PARENT], rank, state[v, ARC]
            n_links += one
        elif rank:
            for arc in range(uint64(in_indptr[v]), uint64(in_indptr[v + 1])):
                u = in_indices[arc]
                if distance[u] < here and distance[u] + in_lengths[arc] <= here * slack:
                    tails[n_links], heads[n_links] = state[u, RANK], rank
                    arcs[n_links] = in_arcs[arc]
                    n_links += one
        nodes[rank], state[v, RANK] = v, rank
        n_nodes += one

        for arc in range(uint64(indptr[v]), uint64(indptr[v + 1])):
            w = indices[arc]
            offered, known = here + lengths[arc], distance[w]
            if offered > known * slack or known <= here:
                continue
            state[w, EARLIEST] = rank if known == np.inf else state[w, EARLIEST]
            state[w, PARENT] = rank if known > offered * slack else uint64(TIED)
            state[w, ARC] = arc
            if offered >= known:
                continue
            distance[w] = offered
            later = uint64(np.int64(offered * buckets_per_length))
            if later <= bucket:
                heap_size = push(heap_keys, heap_items, heap_size, offered, w)
                continue
            slot = later & ring
            n_entries += one
            entry_keys[n_entries] = offered
            entry_links[n_entries, 0], entry_links[n_entries, 1] = w, bucket_first[slot]
            bucket_first[slot] = n_entries
            bucket_bits[slot >> uint64(6)] |= one << (slot & uint64(63))
            waiting += 1
    first_link[n_nodes] = n_links
    return np.int64(n_nodes), np.int64(n_links)  # type: ignore[return-value]

"""The sequential parts of the LFR generators. Every loop is bounded.

A link is a pair of stubs. A node's stubs lie together, from `first[node]`.
"""

import numpy as np
from numpy import ndarray, uint64

from gpubridge.jit import inline, kernel

_TRIES = 100  # swaps for one faulty link, before it is dropped


@inline
def _draw(state: ndarray, bound: int) -> int:
    """Knuth's linear congruential generator, so that a seed means the same everywhere."""
    state[0] = state[0] * uint64(6364136223846793005) + uint64(1442695040888963407)
    return int(np.float64(state[0] >> uint64(11)) * 2.0**-53 * bound)


@kernel
def seat_nodes(needs: ndarray, seat_sizes: ndarray, seats: ndarray, state: ndarray) -> None:
    """Shuffle `seats` so that the i-th neediest node sits in a community that can hold its links.

    Both `needs` and `seat_sizes` fall. Where no such seat is left, a node takes the largest.
    """
    large_enough = 0
    for at in range(len(needs)):
        while large_enough < len(needs) and (
            large_enough <= at or seat_sizes[large_enough] > needs[at]
        ):
            large_enough += 1
        other = at + _draw(state, large_enough - at)
        seats[at], seats[other] = seats[other], seats[at]


@inline
def _faulty(a: int, b: int, allowed: int, first: ndarray, target: ndarray, apart: ndarray) -> bool:
    if apart[a] == apart[b]:
        return True
    if first[a + 1] - first[a] > first[b + 1] - first[b]:
        a, b = b, a
    links = 0
    for stub in range(first[a], first[a + 1]):
        links += target[stub] == b
    return links > allowed


@inline
def _join(one: int, other: int, owner: ndarray, partner: ndarray, target: ndarray) -> None:
    partner[one], partner[other] = other, one
    target[one], target[other] = owner[other], owner[one]


@kernel
def pair_stubs(
    blocks: ndarray, first: ndarray, owner: ndarray, apart: ndarray, partner: ndarray, target: ndarray,
    scratch: ndarray, state: ndarray,
) -> None:  # fmt: skip
    """Pair the stubs of each block at random, never twice for two nodes nor where `apart` is equal.

    A stub that can't be paired so keeps a `target` of -1.
    """
    for block in range(len(blocks) - 1):
        begin, count = blocks[block], blocks[block + 1] - blocks[block]
        for at in range(count):
            other = _draw(state, at + 1)
            scratch[at], scratch[other] = scratch[other], begin + at
        for at in range(1, count, 2):
            _join(scratch[at - 1], scratch[at], owner, partner, target)
        for start in range(begin, begin + count):
            stub = start
            for attempt in range(_TRIES + 1):
                if target[stub] < 0 or not _faulty(
                    owner[stub], target[stub], 1, first, target, apart
                ):
                    break
                mate, other = partner[stub], begin + _draw(state, count)
                if attempt == _TRIES:
                    target[stub] = target[mate] = -1
                elif (
                    target[other] >= 0
                    and other != mate
                    and not _faulty(owner[stub], owner[other], 0, first, target, apart)
                ):
                    # This link is now sound. The fault, if any, moves on to the two left over.
                    left_over = partner[other]
                    _join(stub, other, owner, partner, target)
                    _join(mate, left_over, owner, partner, target)
                    stub = mate
                elif attempt % 2:
                    stub = mate


@kernel
def cut_links(
    first: ndarray,
    owner: ndarray,
    partner: ndarray,
    target: ndarray,
    nodes: ndarray,
    keepers: ndarray,
    state: ndarray,
) -> None:
    """Fill `keepers` with uniformly drawn nodes, cutting one of each one's remaining links."""
    active, done = len(nodes), 0
    while done < len(keepers) and active:
        at = _draw(state, active)
        node, links, chosen = nodes[at], 0, -1
        for stub in range(first[node], first[node + 1]):
            if target[stub] >= 0:
                links += 1
                chosen = stub if _draw(state, links) == 0 else chosen
        if links:
            target[chosen] = target[partner[chosen]] = -1
            keepers[done] = owner[chosen]
            done += 1
        else:
            active -= 1
            nodes[at] = nodes[active]

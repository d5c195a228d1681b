"""The sequential parts of the LFR generators. Every loop is bounded."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.jit import inline, kernel

_TRIES = 100  # swaps for one faulty link, before it is dropped


class Stubs(NamedTuple):
    """A link is a pair of stubs. A node's stubs lie together."""

    first: ndarray  # by node
    owner: ndarray
    partner: ndarray
    target: ndarray  # the partner's owner, or -1 for none

    @classmethod
    def paired(
        cls, degrees: ndarray, block_starts: ndarray, apart: ndarray, state: ndarray
    ) -> "Stubs":
        """Paired at random within blocks of nodes, never twice for two nodes nor where `apart` is equal."""
        first = np.concatenate([[0], np.cumsum(degrees)])
        owner = np.repeat(np.arange(len(degrees)), degrees)
        stubs = cls(first, owner, np.zeros_like(owner), np.full_like(owner, -1))
        _pair_blocks(stubs, first[block_starts], apart, np.zeros_like(owner), state)
        return stubs

    def links(self) -> tuple[ndarray, ndarray]:
        once = self.target > self.owner
        return self.owner[once], self.target[once]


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
def _faulty(a: int, b: int, allowed: int, stubs: Stubs, apart: ndarray) -> bool:
    first = stubs.first
    if apart[a] == apart[b]:
        return True
    if first[a + 1] - first[a] > first[b + 1] - first[b]:
        a, b = b, a
    links = 0
    for stub in range(first[a], first[a + 1]):
        links += stubs.target[stub] == b
    return links > allowed


@inline
def _join(one: int, other: int, stubs: Stubs) -> None:
    stubs.partner[one], stubs.partner[other] = other, one
    stubs.target[one], stubs.target[other] = stubs.owner[other], stubs.owner[one]


@kernel
def _pair_blocks(
    stubs: Stubs, blocks: ndarray, apart: ndarray, shuffled: ndarray, state: ndarray
) -> None:
    for block in range(len(blocks) - 1):
        begin, count = blocks[block], blocks[block + 1] - blocks[block]
        for at in range(count):
            other = _draw(state, at + 1)
            shuffled[at], shuffled[other] = shuffled[other], begin + at
        for at in range(1, count, 2):
            _join(shuffled[at - 1], shuffled[at], stubs)
        for stub in range(begin, begin + count):
            _mend(stub, begin, count, stubs, apart, state)


@inline
def _mend(stub: int, begin: int, count: int, stubs: Stubs, apart: ndarray, state: ndarray) -> None:
    """Swap a faulty link's partners with others of its block, or in the end drop it."""
    _, owner, partner, target = stubs
    for attempt in range(_TRIES + 1):
        if target[stub] < 0 or not _faulty(owner[stub], target[stub], 1, stubs, apart):
            return
        mate, other = partner[stub], begin + _draw(state, count)
        is_another_link = target[other] >= 0 and other != mate
        if attempt == _TRIES:
            target[stub] = target[mate] = -1
        elif is_another_link and not _faulty(owner[stub], owner[other], 0, stubs, apart):
            # This link is now sound. The fault, if any, moves on to the two left over.
            left_over = partner[other]
            _join(stub, other, stubs)
            _join(mate, left_over, stubs)
            stub = mate
        elif attempt % 2:
            stub = mate


@kernel
def cut_links(stubs: Stubs, nodes: ndarray, keepers: ndarray, state: ndarray) -> None:
    """Fill `keepers` with uniformly drawn nodes, cutting one of each one's remaining links."""
    first, owner, partner, target = stubs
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

"""Part communities that are not in one piece. That always raises modularity."""

import numpy as np
from numpy import ndarray, uint32, uint64

from gpubridge.communities.multilevel.level import ARCS_AT_ONCE, Tick, unheeded
from gpubridge.communities.ties import Ties
from gpubridge.compiled.components import join, number_components
from gpubridge.compiled.simd import prefetch
from gpubridge.jit import kernel

_AHEAD = 16  # edges between a prefetch and its use


def parted(ties: Ties, labels: ndarray, tick: Tick = unheeded) -> tuple[ndarray, float]:
    """Each node's piece, numbered by their first nodes, and the strength of the edges inside them."""
    pieces, inside = np.arange(ties.n_nodes, dtype=uint32), 0.0
    strengths = np.empty(0) if ties.strengths is None else ties.strengths
    for start in range(0, len(ties.src), ARCS_AT_ONCE):
        part = slice(start, start + ARCS_AT_ONCE)
        inside += _join_inside(ties.src[part], ties.dst[part], strengths[part], labels, pieces)
        tick(len(ties.src[part]))
    number_components(pieces)
    return pieces, inside


@kernel
def _join_inside(
    src: ndarray, dst: ndarray, strengths: ndarray, labels: ndarray, parent: ndarray
) -> float:
    inside = 0.0
    for edge in range(len(src)):
        soon = min(edge + _AHEAD, len(src) - 1)
        prefetch(labels, max(src[soon], dst[soon]))
        prefetch(parent, max(src[soon], dst[soon]))
        one, other = uint64(src[edge]), uint64(dst[edge])
        if labels[one] == labels[other]:
            inside += strengths[edge] if len(strengths) else 1.0
            if parent[one] != parent[other]:
                join(parent, one, other)
    return inside

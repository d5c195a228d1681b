"""`absolute` and `min_weight`: make a network of correlations by keeping its strong links."""

import dataclasses

import numpy as np

from gpubridge.arrays import Array, namespace
from gpubridge.errors import InputError, warn_of_unused
from gpubridge.graph.core import plural
from gpubridge.graph.edge_list import EdgeList, Wanted


def sifted(edges: EdgeList, wanted: Wanted) -> EdgeList:
    if not wanted.sifts:
        return edges
    if edges.weights is None:
        keyword = "absolute" if wanted.min_weight is None else "min_weight"
        raise InputError(f"{keyword} needs weights; name them with --weight (weight= in Python)")
    xp = namespace(edges.src)
    weights = xp.maximum(edges.weights, -edges.weights) if wanted.absolute else edges.weights
    edges = dataclasses.replace(edges, weights=weights)
    if wanted.min_weight is not None:
        is_weak = weights < _as_stored(float(wanted.min_weight), weights)  # NaN is refused later
        edges = edges.taken(xp.flatnonzero(~is_weak))
        left_out = plural(len(weights) - len(edges.src), "edge")
        edges.notes = [
            *edges.notes,
            f"left out {left_out} with a weight below {wanted.min_weight:g}",
        ]
    elif wanted.weight is None:
        warn_of_unused("nothing reads the entries without weight or min_weight", absolute=True)
    if wanted.weight is None:
        edges.weights, edges.unused_weights = None, ["weight"]
    return edges


def _as_stored(least: float, weights: Array) -> float:
    """In single precision 0.7 is a little less, and it should still count as at least 0.7."""
    with np.errstate(over="ignore"):
        differ = (weights.astype(np.float32) != weights) & (weights == weights)
        return least if differ.any() else min(least, float(np.float32(least)))

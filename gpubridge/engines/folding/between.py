"""Folding where only the pairs between groups count.

A tree folds only if it lies within its root's group, and twins only within theirs. Then no pair
inside a fold counts, and every path out of a tree goes to the other groups of its component.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.engines import BETWEENNESS, BRIDGENESS, Network, Task
from gpubridge.engines.folding.spread import Spread
from gpubridge.engines.folding.trees import Trees
from gpubridge.engines.folding.twins import Twins
from gpubridge.engines.folding.unfolding import Paths


class _Weights(NamedTuple):
    """By node: those of the sources, or of the targets."""

    inside: ndarray  # it and all that hangs from it
    below: ndarray
    far_below: ndarray  # without its children
    others: ndarray  # the other groups of its component
    far_others: ndarray  # without its neighbours


def on_the_border(network: Network, groups: ndarray) -> ndarray:
    """Both ends of every edge between groups: the first ends, and then the second."""
    crosses = groups[network.src] != groups[network.dst]
    return np.concatenate([network.src[crosses], network.dst[crosses]])


def twins_within(twins: Twins, groups: ndarray) -> Twins:
    firsts, cells = _cells(twins.first, groups)
    return Twins(firsts[cells].astype(np.int32), twins.is_closed[twins.first])


def _cells(classes: ndarray, groups: ndarray) -> tuple[ndarray, ndarray]:
    """Classes, split by group: each cell's lowest node, and each node's cell."""
    keys = classes.astype(np.int64) * (int(groups.max()) + 1) + groups
    _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, cells


def _summed(rows: ndarray, weights: ndarray, count: int) -> ndarray:
    return np.bincount(rows, weights.real, count) + 1j * np.bincount(rows, weights.imag, count)


def _weights(sums: Spread, trees: Trees, cells: ndarray, border: ndarray) -> _Weights:
    n, below = len(cells), sums.inside - sums.own
    others = sums.in_component[trees.component] - _summed(cells, sums.own, n)[cells]
    next_door = _summed(border, sums.own[np.roll(border, len(border) // 2)], n)
    parts = sums.inside, below, below - sums.children, others, others - next_door
    return _Weights(*(part.real + part.imag for part in parts))


def add_paths(
    network: Network, groups: ndarray, trees: Trees, paths: Paths, task: Task, sums: ndarray
) -> None:
    """Those that start or end in a tree, to its nodes or edges."""
    cells, border = _cells(trees.component, groups)[1], on_the_border(network, groups)
    starts, targets = (_weights(each, trees, cells, border) for each in paths[:2])
    if task.edges:
        arriving = targets.below if task.exclude_targets else targets.inside
        whole = starts.others * targets.inside + starts.inside * targets.others
        far = starts.others * arriving + starts.below * targets.others
        sums[trees.edge[trees.peeled]] = np.column_stack([whole, far])[trees.peeled]
        return
    arriving, leaving = (
        (targets.far_below, targets.far_others)
        if task.exclude_targets
        else (targets.below, targets.others)
    )
    sums[:, BETWEENNESS] += starts.others * targets.below + starts.below * targets.others
    sums[:, BRIDGENESS] += starts.far_others * arriving + starts.far_below * leaving

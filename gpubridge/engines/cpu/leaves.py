"""The part of the sums that folding the leaves takes out of the kernels, in closed form."""

import numpy as np
from numpy import ndarray

from gpubridge.engines import BETWEENNESS, BRIDGENESS, Task
from gpubridge.engines.cpu.layout import Layout


def add_leaf_paths(layout: Layout, task: Task, sources: ndarray, sums: ndarray) -> None:
    if not len(layout.leaves):
        return
    n = len(layout.position)
    is_source = np.zeros(n)
    is_source[sources] = 1
    component = layout.component[layout.leaves]
    nodes_around = np.bincount(layout.component, minlength=n)[component].astype(float)
    from_leaf = is_source[layout.leaves]
    sources_around = np.bincount(layout.component[sources], minlength=n)[component]
    other_sources = sources_around - from_leaf

    for power in range(1, task.columns // 2 + 1):
        part = sums[:, 2 * power - 2 :]
        if not task.edges:
            # From a leaf, every path but the one to its parent runs through the parent.
            through_parent = from_leaf * (nodes_around - 2) ** power
            part[:, BETWEENNESS] += np.bincount(layout.parents, through_parent, n)
            continue
        # A leaf's edge carries all the leaf's own paths, and one from each other source.
        own_paths = from_leaf * (nodes_around - 1) ** power
        part[layout.leaf_edges, BETWEENNESS] = own_paths + other_sources
        if not task.exclude_targets:
            part[layout.leaf_edges, BRIDGENESS] = other_sources - is_source[layout.parents]

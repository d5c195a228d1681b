"""What one thread adds up, and where."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.engines import Task
from gpubridge.engines.cpu.layout import Layout

# Rows of a batch's weights: how many sources each root stands for, and how many of them are leaves.
SOURCES, LEAVES = range(2)


class Scoring(NamedTuple):
    edges: bool
    exclude_targets: bool
    leaf_counts: ndarray
    sums: ndarray  # by core node, or by arc

    @classmethod
    def allocate(cls, layout: Layout, task: Task) -> "Scoring":
        rows = len(layout.forward.indices) if task.edges else layout.size
        sums = np.zeros((rows, task.columns))
        return cls(task.edges, task.exclude_targets, layout.leaf_counts, sums)

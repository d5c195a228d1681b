"""What one thread adds up, and where."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.engines import Folds, Task
from gpubridge.engines.cpu.layout import Layout


class Scoring(NamedTuple):
    edges: bool
    exclude_targets: bool
    squares: bool
    weighs_targets: bool  # some node's `own` is not 1
    is_folded: bool
    folds: Folds
    sums: ndarray  # by position, or by arc

    @classmethod
    def allocate(cls, layout: Layout, task: Task) -> "Scoring":
        rows = len(layout.forward.indices) if task.edges else layout.size
        sums = np.zeros((rows, task.columns))
        weighs_targets = bool((layout.folds.own != 1).any())
        return cls(
            task.edges,
            task.exclude_targets,
            task.squares,
            weighs_targets,
            layout.is_folded,
            layout.folds,
            sums,
        )

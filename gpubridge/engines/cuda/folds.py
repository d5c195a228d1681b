"""What the nodes and the sources stand for, if folded or weighed, as the kernels take it."""

from typing import NamedTuple

import cupy
import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Network


class Folds(NamedTuple):
    any: np.bool_
    counts_sources: np.bool_
    copies: Array
    targets: Array
    sources: Array
    totals: Array

    @classmethod
    def allocate(cls, network: Network, n_sources: int) -> "Folds":
        copies, own, hidden = network.folds or np.zeros((3, 1))
        by_node = cupy.asarray(copies), cupy.asarray(np.stack([own, hidden], axis=1))
        sources, totals = (cupy.zeros(shape, dtype=np.float64) for shape in ((n_sources, 2), 2))
        flags = np.bool_(network.folds is not None), np.bool_(network.is_folded)
        return cls(*flags, *by_node, sources, totals)

    def take_totals(self) -> tuple[float, float] | None:
        if not self.any:
            return None
        whole, far = self.totals.get().tolist()
        self.totals.fill(0)
        return whole, far

"""What the nodes and the sources of a folded network stand for, as the kernels take it."""

from typing import NamedTuple

import cupy
import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Network


class Folds(NamedTuple):
    any: np.bool_
    nodes: Array
    sources: Array
    totals: Array

    @classmethod
    def allocate(cls, network: Network, n_sources: int) -> "Folds":
        nodes = np.stack(network.folds, axis=1) if network.folds else np.zeros((1, 2))
        sources, totals = (cupy.zeros(shape, dtype=np.float64) for shape in ((n_sources, 2), 2))
        return cls(np.bool_(network.folds is not None), cupy.asarray(nodes), sources, totals)

    def take_totals(self) -> tuple[float, float] | None:
        if not self.any:
            return None
        whole, far = self.totals.get().tolist()
        self.totals.fill(0)
        return whole, far

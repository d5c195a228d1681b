"""A network as CSR on the device, and a probe of its shape."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cupy
import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Network

_DEPTH_A_DOUBLING = 3  # a graph much deeper than log2(n) keeps few lanes busy


class Rows(NamedTuple):
    indptr: Array
    indices: Array  # sorted within each row
    edges: Array  # the network's edge behind each arc


def _rows(n: int, tails: Array, heads: Array, n_edges: int) -> Rows:
    order = cupy.argsort(tails.astype(np.int64) * n + heads)
    indptr = cupy.searchsorted(tails[order], cupy.arange(n + 1, dtype=np.int32))
    return Rows(
        indptr.astype(np.int64, copy=False), heads[order], (order % n_edges).astype(np.int32)
    )


class Sweep(NamedTuple):
    depth: int
    largest_count: float
    reached: Array
    last: int  # a node of the last level


@dataclass(frozen=True)
class DeviceGraph:
    network: Network  # with its arrays on the device
    out: Rows
    into: Rows

    @classmethod
    def upload(cls, network: Network) -> "DeviceGraph":
        n, m = network.n_nodes, network.n_edges
        src, dst = (
            cupy.ascontiguousarray(cupy.asarray(ends, dtype=np.int32))
            for ends in (network.src, network.dst)
        )
        lengths = (
            None
            if network.lengths is None
            else cupy.ascontiguousarray(cupy.asarray(network.lengths))
        )
        here = Network(n, src, dst, network.directed, lengths)
        if network.directed:
            return cls(here, _rows(n, src, dst, m), _rows(n, dst, src, m))
        both = _rows(n, cupy.concatenate([src, dst]), cupy.concatenate([dst, src]), m)
        return cls(here, both, both)

    @property
    def nbytes(self) -> int:
        arcs, network = 2 * self.network.n_edges, self.network
        return 16 * network.n_nodes + arcs * (12 if network.lengths is None else 24)

    @property
    def shallow_depth(self) -> int:
        return int(_DEPTH_A_DOUBLING * math.log2(self.network.n_nodes + 1))

    def degrees(self) -> Array:
        return cupy.diff(self.out.indptr)

    def sweep(self, start: int, max_depth: int) -> Sweep:
        """A breadth-first search in array operations, given up past `max_depth`."""
        network, n = self.network, self.network.n_nodes
        counts = cupy.zeros(n, dtype=np.float64)
        counts[start] = 1.0
        reached, largest = counts > 0, 1.0
        for depth in range(max_depth + 1):
            arriving = cupy.bincount(network.dst, weights=counts[network.src], minlength=n)
            if not network.directed:
                arriving += cupy.bincount(network.src, weights=counts[network.dst], minlength=n)
            arriving = cupy.where(reached, 0.0, arriving)
            most = float(arriving.max())
            if not most:
                return Sweep(depth, largest, reached, int(cupy.argmax(counts)))
            counts, reached, largest = (
                cupy.minimum(arriving, 1e200),
                reached | (arriving > 0),
                max(largest, most),
            )
        return Sweep(max_depth + 1, largest, reached, start)

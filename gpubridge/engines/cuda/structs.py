"""Kernel arguments as C structs, which CuPy passes by value as NumPy records.

Each struct of the kernels has a named tuple of the same name and fields. A field is a device array,
a NumPy scalar of the declared width, or another such tuple.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from gpubridge.arrays import Array, on_device
from gpubridge.engines import Network, Task


class Rows(NamedTuple):
    indptr: Array
    indices: Array
    edges: Array


class Graph(NamedTuple):
    n: np.uint32
    most_hops: np.int32
    out: Rows
    into: Rows


class Edges(NamedTuple):
    n_nodes: np.uint32
    n_edges: np.int64
    directed: np.bool_
    src: Array
    dst: Array

    @classmethod
    def of(cls, network: Network) -> "Edges":
        sizes = np.uint32(network.n_nodes), np.int64(network.n_edges)
        return cls(*sizes, np.bool_(network.directed), network.src, network.dst)


class Scoring(NamedTuple):
    edges: np.bool_
    exclude_targets: np.bool_
    squares: np.bool_

    @classmethod
    def of(cls, task: Task) -> "Scoring":
        return cls(np.bool_(task.edges), np.bool_(task.exclude_targets), np.bool_(task.squares))


class Packed:
    """A struct ready for any number of launches. It keeps alive the arrays that it points to."""

    def __init__(self, struct: Any) -> None:
        dtype, values = _fields_of(struct)
        self.struct, self.record = struct, np.array([values], dtype)


def _fields_of(value: Any) -> tuple[np.dtype, Any]:
    if on_device(value):
        return np.dtype(np.uint64), value.data.ptr
    if isinstance(value, np.generic):
        return value.dtype, value
    dtypes, values = zip(*map(_fields_of, value), strict=True)
    return _laid_out(value._fields, dtypes), values


@functools.cache
def _laid_out(names: tuple[str, ...], dtypes: tuple[np.dtype, ...]) -> np.dtype:
    return np.dtype(list(zip(names, dtypes, strict=True)), align=True)

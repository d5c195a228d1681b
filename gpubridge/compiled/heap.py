"""A binary min-heap, for use inside kernels. Its user keeps its size."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray, uint64

from gpubridge.jit import inline


class Heap(NamedTuple):
    keys: ndarray
    items: ndarray

    @classmethod
    def allocate(cls, size: int, item_type: type = np.uint32) -> "Heap":
        """With room for one key past the end, which `replace_first` needs."""
        return cls(np.empty(size + 1), np.empty(size + 1, item_type))


@inline
def push(heap: Heap, size: int, key: Any, item: Any) -> int:
    """Returns the new size."""
    keys, items = heap
    hole = uint64(size)
    while hole:
        parent = (hole - uint64(1)) >> uint64(1)
        if keys[parent] <= key:
            break
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item
    return size + 1


@inline
def replace_first(heap: Heap, size: int, key: Any, item: Any) -> None:
    """Drop the least entry and add another."""
    keys, items = heap
    last = uint64(size)
    keys[last] = key  # stands in for a lone child's sibling, and never moves up
    hole, child = uint64(0), uint64(1)
    while child < last:
        child += uint64(keys[child + uint64(1)] < keys[child])
        if keys[child] >= key:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole, child = child, child + child + uint64(1)
    keys[hole], items[hole] = key, item


@inline
def drop_first(heap: Heap, size: int) -> int:
    """Returns the new size."""
    last = uint64(size - 1)
    replace_first(heap, size - 1, heap.keys[last], heap.items[last])
    return size - 1

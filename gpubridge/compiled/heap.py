"""A binary min-heap in two arrays, for use inside kernels."""

from typing import Any

from numpy import ndarray, uint64

from gpubridge.jit import inline


@inline
def push(keys: ndarray, items: ndarray, size: int, key: Any, item: Any) -> int:
    """Returns the new size."""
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
def replace_first(keys: ndarray, items: ndarray, size: int, key: Any, item: Any) -> None:
    """Drop the least entry and add another. There must be room for one key past the end."""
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
def drop_first(keys: ndarray, items: ndarray, size: int) -> int:
    """Returns the new size."""
    last = uint64(size - 1)
    replace_first(keys, items, size - 1, keys[last], items[last])
    return size - 1

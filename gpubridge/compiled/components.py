"""Weak components by union-find. Each node starts as its own parent, which is never above it."""

from typing import Any

from numpy import ndarray, uint64

from gpubridge.jit import inline, kernel


@inline
def _root(parent: ndarray, node: Any) -> Any:
    node = uint64(node)
    while uint64(parent[node]) != node:
        parent[node] = parent[uint64(parent[node])]
        node = uint64(parent[node])
    return node


@inline
def join(parent: ndarray, a: Any, b: Any) -> None:
    one, other = _root(parent, a), _root(parent, b)
    parent[max(one, other)] = min(one, other)


@kernel
def number_components(parent: ndarray) -> int:
    """Replace each parent by its component's number, and return their count."""
    count = 0
    for v in range(len(parent)):
        is_root = parent[v] == v
        parent[v] = count if is_root else parent[parent[v]]
        count += is_root
    return count

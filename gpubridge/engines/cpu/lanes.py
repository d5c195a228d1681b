"""Path counts and dependencies over recorded steps, one SIMD lane a source.

A node has three rows side by side. With sigma the path count and delta the dependency:

    COUNT    sigma, and 1/sigma once the forward pass is over
    THROUGH  delta/sigma
    EXTRA    for nodes, the part of THROUGH whose targets are two or more hops on;
             for edges, sigma

`weights` holds two rows: how many sources each lane stands for, and how many of those are leaves.
"""

from typing import Any

import numpy as np
from numpy import ndarray, uint64

from gpubridge.compiled.simd import choose, load, prefetch, splat, store, total
from gpubridge.jit import inline, kernel

ROWS = 3
COUNT, THROUGH, EXTRA = range(ROWS)
LARGEST_COUNT = 1e290  # leaves 1/sigma well clear of the subnormals
_AHEAD = 12  # steps between a prefetch and its use
_LINE = 8  # doubles in a cache line

Lanes = tuple[int, ...]


@inline
def _at(node: Any, row: int, lanes: Lanes) -> Any:
    return (np.int64(node) * ROWS + row) * len(lanes)


@inline
def _step(tails: ndarray, heads: ndarray, step: int) -> tuple[Any, Any, Any]:
    packed = heads[uint64(step)]
    return tails[uint64(step)], np.uint32(packed), packed >> uint64(32)


@inline
def _fetch(rows: ndarray, node: Any, n_rows: int, lanes: Lanes) -> None:
    for offset in range(0, n_rows * len(lanes), _LINE):
        prefetch(rows, _at(node, COUNT, lanes) + offset)


@inline
def _add(rows: ndarray, offset: int, mask: Any, value: Any, lanes: Lanes) -> None:
    old = load(rows, offset, lanes)
    store(rows, offset, choose(mask, old + value, old))


@inline
def _clear(rows: ndarray, node: Any, lanes: Lanes) -> None:
    for row in range(ROWS):
        store(rows, _at(node, row, lanes), splat(0.0, lanes))


@inline
def _credit(sums: ndarray, row: Any, column: int, share: Any, weight: Any) -> None:
    weighted = share * weight
    sums[row, column] += total(weighted)
    if sums.shape[1] > 2:
        sums[row, column + 2] += total(weighted * share)


@kernel
def count_paths(
    roots: ndarray, tails: ndarray, heads: ndarray, reached: ndarray, seen: ndarray,
    leaf_counts: ndarray, keep_counts: bool, rows: ndarray, lanes: Lanes,
) -> bool:  # fmt: skip
    """The forward pass. Returns False if a count is too large for a double."""
    for lane in range(len(roots)):
        rows[_at(roots[lane], COUNT, lanes) + lane] = 1.0
    last = len(tails) - 1
    for step in range(len(tails)):
        next_v, next_w, _ = _step(tails, heads, min(step + _AHEAD, last))
        _fetch(rows, next_v, 1, lanes)
        _fetch(rows, next_w, 1, lanes)
        v, w, mask = _step(tails, heads, step)
        _add(rows, _at(w, COUNT, lanes), mask, load(rows, _at(v, COUNT, lanes), lanes), lanes)
    one = splat(1.0, lanes)
    all_counts = splat(0.0, lanes)
    for v in reached:
        count = choose(seen[v], load(rows, _at(v, COUNT, lanes), lanes), one)
        all_counts = all_counts + count
        inverse = one / count
        store(rows, _at(v, COUNT, lanes), inverse)
        store(rows, _at(v, THROUGH, lanes), inverse * splat(leaf_counts[v], lanes))
        if keep_counts:
            store(rows, _at(v, EXTRA, lanes), count)
    return total(all_counts) < LARGEST_COUNT


@kernel
def score_nodes(
    roots: ndarray, tails: ndarray, heads: ndarray, reached: ndarray, seen: ndarray,
    first_steps: int, beside_root: ndarray, weights: ndarray, exclude_targets: bool,
    rows: ndarray, sums: ndarray, lanes: Lanes,
) -> None:  # fmt: skip
    """The backward pass. It leaves `rows`, `seen` and `beside_root` clear."""
    zero, one = splat(0.0, lanes), splat(1.0, lanes)
    step = len(tails) - 1
    while step >= first_steps:
        v = tails[step]
        near = far = zero  # one node's steps come together, so these stay in registers
        while step >= first_steps and tails[step] == v:
            next_v, next_w, _ = _step(tails, heads, max(step - _AHEAD, 0))
            _fetch(rows, next_w, 2, lanes)
            _, w, mask = _step(tails, heads, step)
            near = choose(mask, near + load(rows, _at(w, COUNT, lanes), lanes), near)
            far = choose(mask, far + load(rows, _at(w, THROUGH, lanes), lanes), far)
            step -= 1
        _fetch(rows, next_v, 3, lanes)
        for row, gain in ((THROUGH, near + far), (EXTRA, far)):
            store(rows, _at(v, row, lanes), load(rows, _at(v, row, lanes), lanes) + gain)
    for step in range(first_steps):
        _, w, mask = _step(tails, heads, step)
        beside_root[w] |= mask
    for lane in range(len(roots)):
        seen[roots[lane]] ^= 1 << lane
    sources, leaves = load(weights, 0, lanes), load(weights, len(lanes), lanes)
    far_row = EXTRA if exclude_targets else THROUGH
    for v in reached:
        count = choose(seen[v], one / load(rows, _at(v, COUNT, lanes), lanes), zero)
        _credit(sums, v, 0, count * load(rows, _at(v, THROUGH, lanes), lanes), sources)
        far = count * load(rows, _at(v, far_row, lanes), lanes)
        _credit(sums, v, 1, far, choose(beside_root[v], leaves, sources))
        _clear(rows, v, lanes)
        seen[v] = beside_root[v] = 0


@kernel
def score_arcs(
    tails: ndarray, heads: ndarray, reached: ndarray, seen: ndarray,
    first_steps: int, arcs: ndarray, weights: ndarray, exclude_targets: bool,
    rows: ndarray, sums: ndarray, lanes: Lanes,
) -> None:  # fmt: skip
    """The backward pass for edge scores. It leaves `rows` and `seen` clear."""
    zero = splat(0.0, lanes)
    sources, leaves = load(weights, 0, lanes), load(weights, len(lanes), lanes)
    for step in range(len(tails) - 1, -1, -1):
        ahead = max(step - _AHEAD, 0)
        next_v, next_w, _ = _step(tails, heads, ahead)
        _fetch(rows, next_v, 3, lanes)
        _fetch(rows, next_w, 2, lanes)
        prefetch(sums, arcs[ahead] * sums.shape[1])
        v, w, mask = _step(tails, heads, step)
        beyond = load(rows, _at(w, THROUGH, lanes), lanes)
        through = beyond + load(rows, _at(w, COUNT, lanes), lanes)
        _add(rows, _at(v, THROUGH, lanes), mask, through, lanes)
        count = choose(mask, load(rows, _at(v, EXTRA, lanes), lanes), zero)
        _credit(sums, arcs[step], 0, count * through, sources)
        far = count * (beyond if exclude_targets else through)
        _credit(sums, arcs[step], 1, far, leaves if step < first_steps else sources)
    for v in reached:
        _clear(rows, v, lanes)
        seen[v] = 0

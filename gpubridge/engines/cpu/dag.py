"""Scores from one source's shortest-path DAG, with path counts of any size.

Nodes are numbered from the root, 0, and `nodes` maps them back. Each link tail -> head comes
after every link into its tail.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.simd import prefetch
from gpubridge.jit import inline, kernel

_EXPONENT_STEP = 512
_LARGE = 2.0**_EXPONENT_STEP
_ROUNDING = 1e-13
_AHEAD = 24


class Dag(NamedTuple):
    nodes: ndarray
    tails: ndarray
    heads: ndarray
    arcs: ndarray
    shares: ndarray  # by link: the part of the head's paths that arrive by it
    values: ndarray  # by node: two numbers of scratch
    detoured: ndarray  # by node: dependency owed to neighbours that lie two or more links on

    @classmethod
    def allocate(cls, n: int, links: int) -> "Dag":
        tails, heads, arcs = (np.empty(links, np.uint32) for _ in range(3))
        return cls(
            np.empty(n, np.uint32), tails, heads, arcs, np.empty(links), np.empty((n, 2)),
            np.zeros(n),
        )  # fmt: skip


@inline
def _scaled(mantissa: float, exponent: float) -> float:
    return mantissa if exponent == 0 else math.ldexp(mantissa, np.int32(max(exponent, -4096.0)))  # type: ignore[arg-type]


@kernel
def share_paths(
    n_nodes: int, n_links: int, tails: ndarray, heads: ndarray, shares: ndarray, counts: ndarray
) -> bool:
    """Count paths as a mantissa and an exponent, and keep only their ratios.

    Returns whether any count needed its exponent.
    """
    if n_links == n_nodes - 1:
        for link in range(n_links):
            shares[link] = 1.0
        return False
    wide = False
    for v in range(n_nodes):
        counts[v, 0] = counts[v, 1] = 0.0
    counts[0, 0] = 1.0
    for link in range(n_links):
        v, w = tails[link], heads[link]
        exponent = max(counts[v, 1], counts[w, 1])
        count = _scaled(counts[v, 0], counts[v, 1] - exponent)
        count += _scaled(counts[w, 0], counts[w, 1] - exponent)
        if count > _LARGE:
            count /= _LARGE
            exponent += _EXPONENT_STEP
            wide = True
        counts[w, 0], counts[w, 1] = count, exponent
    for link in range(n_links):
        v, w = tails[link], heads[link]
        shares[link] = _scaled(counts[v, 0] / counts[w, 0], counts[v, 1] - counts[w, 1])
    return wide


@inline
def _credit(sums: ndarray, row: int, column: int, share: float, weight: float) -> None:
    sums[row, column] += weight * share
    if sums.shape[1] > 2:
        sums[row, column + 2] += weight * share * share


@kernel
def score_dag(
    n_nodes: int, n_links: int, sources: float, leaves: float, edges: bool, exclude_targets: bool,
    leaf_counts: ndarray, beside_root: ndarray, sums: ndarray,
    nodes: ndarray, tails: ndarray, heads: ndarray, arcs: ndarray, shares: ndarray,
    values: ndarray, detoured: ndarray,
) -> None:  # fmt: skip
    """Add the share of `sources` sources at the root, of which `leaves` hang one step off it."""
    for v in range(n_nodes):
        values[v, 0], values[v, 1] = leaf_counts[nodes[v]], 0.0
    for link in range(n_links - 1, -1, -1):
        v = tails[link]
        beyond = shares[link] * values[heads[link], 0]
        through = shares[link] + beyond
        values[v, 0] += through
        values[v, 1] += beyond
        if edges:
            _credit(sums, arcs[link], 0, through, sources)
            far = beyond if exclude_targets else through
            _credit(sums, arcs[link], 1, far, sources if v else leaves)
    if edges:
        return
    for v in range(1, n_nodes):
        node, far = nodes[v], values[v, 0]
        _credit(sums, node, 0, far, sources)
        if exclude_targets:
            far = values[v, 1] - detoured[v]
            far = far if far > _ROUNDING * detoured[v] else 0.0
        _credit(sums, node, 1, far, leaves if beside_root[node] else sources)


@kernel
def extract_lane(
    lane: int, root: int, step_tails: ndarray, step_heads: ndarray, step_arcs: ndarray | None,
    number: ndarray, nodes: ndarray, tails: ndarray, heads: ndarray, arcs: ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Copy one source's steps out of a joint search. Returns the counts of nodes and links."""
    nodes[0], number[root] = root, 0
    n_nodes, n_links = 1, 0
    for step in range(len(step_tails)):
        prefetch(number, np.uint32(step_heads[min(step + _AHEAD, len(step_heads) - 1)]))
        if not step_heads[step] >> np.uint64(32 + lane) & np.uint64(1):
            continue
        w = np.uint32(step_heads[step])
        if number[w] >= n_nodes or nodes[number[w]] != w:  # stale numbers need no clearing
            nodes[n_nodes], number[w] = w, n_nodes
            n_nodes += 1
        tails[n_links], heads[n_links] = number[step_tails[step]], number[w]
        if step_arcs is not None:
            arcs[n_links] = step_arcs[step]
        n_links += 1
    return n_nodes, n_links

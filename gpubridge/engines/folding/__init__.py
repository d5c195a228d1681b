"""Fold an undirected network's trees and twins away, run any engine on the rest, and unfold the sums.

**Trees.** A search from inside a tree is its root's search, some steps later, and a target inside
one only adds to its root's weight. For bridgeness, such a *hidden* end differs from the root itself
in one way: it is next to no other core node, so it makes no path local there. A path through a node
that starts or ends in that node's own tree has no choice, so counting such paths scores them.

**Twins** have the same neighbours, so paths between other nodes use them alike. One stands for all,
and multiplies the path counts that it passes on. No shortest path from a twin runs through another
to a third node. Twins stay apart where their shares differ: with lengths, for edges, and for squares.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.arrays import distinct, to_host
from gpubridge.engines import Advance, CoreEngine, Engine, Folds, LengthLostError, Network, Task
from gpubridge.engines.folding import trees, twins
from gpubridge.jit import kernel


class Folding(NamedTuple):
    whole: Network
    core: Network
    trees: trees.Trees
    twins: twins.Twins
    position: ndarray  # by node: the node of `core` that stands for it
    edges: ndarray  # by edge of `core`: its number in `whole`

    def arrange(self, sources: ndarray, arrange_roots: Callable[[ndarray], ndarray]) -> ndarray:
        """Sources that share a search come together."""
        positions = self.position[sources]
        roots = arrange_roots(distinct(positions))
        turn = np.empty(self.core.n_nodes, np.int64)
        turn[roots] = np.arange(len(roots))
        return sources[np.argsort(turn[positions], kind="stable")]


def fold(network: Network, task: Task) -> Folding | None:
    """None if there is nothing to fold."""
    if network.directed or not network.n_edges:
        return None
    whole, n = network.on_host(), network.n_nodes
    peeled = trees.peel(whole)
    may_be_twins = whole.lengths is None and not task.edges and not task.squares
    alike = twins.find_twins(whole, peeled) if may_be_twins else twins.no_twins(n)
    stand_in = alike.first[peeled.root]
    is_kept = stand_in == np.arange(n)
    if is_kept.all():
        return None
    trees.find_components(whole.src, whole.dst, peeled.component)
    position = (np.cumsum(is_kept, dtype=np.int32) - 1)[stand_in]
    ends = np.empty((3, whole.n_edges), np.int32)
    src, dst, edges = ends[:, : _keep_edges(whole.src, whole.dst, is_kept, position, ends)]
    copies = np.bincount(position[peeled.parent < 0]).astype(np.float64)
    folds = Folds(copies, np.bincount(position) - copies)
    lengths = None if whole.lengths is None else whole.lengths[edges]
    core = Network(len(copies), src, dst, False, lengths, folds, n_unfolded=n)
    return Folding(whole, core, peeled, alike, position, edges)


@kernel
def _keep_edges(
    src: ndarray, dst: ndarray, is_kept: ndarray, position: ndarray, ends: ndarray
) -> int:
    """The new numbers rise with the old, so the edges stay sorted."""
    count = 0
    for at in range(len(src)):
        ends[0, count], ends[1, count], ends[2, count] = position[src[at]], position[dst[at]], at
        count += is_kept[src[at]] & is_kept[dst[at]]
    return count


def folded(network: Network, task: Task, make: Callable[[Network, Task], CoreEngine]) -> Engine:
    folding = fold(network, task)
    if folding is None:
        return make(network, task)
    roots = min(task.n_sources, folding.core.n_nodes)
    return FoldedEngine(folding, task, make(folding.core, replace(task, n_sources=roots)))


class FoldedEngine:
    def __init__(self, folding: Folding, task: Task, engine: CoreEngine) -> None:
        self._folding, self._task, self._engine = folding, task, engine
        self.name, self.cpu_sources = engine.name, 0

    @property
    def stride(self) -> int:
        return self._engine.stride

    def arrange(self, sources: ndarray) -> ndarray:
        return self._folding.arrange(sources, self._engine.arrange)

    def close(self) -> None:
        self._engine.close()

    def run(self, sources: ndarray, advance: Advance) -> ndarray:
        folding = self._folding
        positions, is_hidden = folding.position[sources], folding.trees.parent[sources] >= 0
        counts = np.bincount(positions)
        roots = np.flatnonzero(counts)
        weights = np.stack([counts[roots], np.bincount(positions, is_hidden)[roots]])
        try:
            sums = self._engine.run(roots, _in_sources(advance, len(roots), len(sources)), weights)
        except LengthLostError as lost:
            raise LengthLostError(int(folding.edges[lost.edge])) from None
        self.cpu_sources = self._engine.cpu_sources * len(sources) // max(len(roots), 1)
        return self._unfolded(to_host(sums), sources)

    def _unfolded(self, core_sums: ndarray, sources: ndarray) -> ndarray:
        whole, core, peeled, alike, position, edges = self._folding
        drawn = trees.drawn_among(whole, peeled, sources)
        exclude_targets = self._task.exclude_targets
        if self._task.edges:
            sums = np.zeros((whole.n_edges, self._task.columns))
            sums[edges] = core_sums
            trees.add_edge_paths(peeled, drawn, exclude_targets, sums)
            return sums
        assert core.folds
        sums = (core_sums / core.folds.copies[:, None]).take(position, axis=0)
        sums[peeled.peeled] = 0
        trees.add_node_paths(peeled, drawn, exclude_targets, sums)
        if core.n_nodes + len(peeled.peeled) < whole.n_nodes:
            twins.add_paths_between(whole, peeled, alike, drawn, exclude_targets, sums)
        return sums


def _in_sources(advance: Advance, n_roots: int, n_sources: int) -> Advance:
    """Every root takes as long, so each counts for the same share of the sources."""
    done = 0

    def report(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        advance((done * n_sources // n_roots - before * n_sources // n_roots) if n_roots else 0)

    return report

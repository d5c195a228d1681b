"""Search from the targets where they are far fewer than the sources. Reversed paths score the same."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpubridge.arrays import Array, beside, namespace
from gpubridge.engines import Ends, Network, Task

_WORTH_TURNING = 2  # times as many sources as targets


class Turned(NamedTuple):
    """A network whose paths may all be reversed, and the nodes to search it from."""

    network: Network
    sources: np.ndarray
    edges: Array | None  # by edge of this network: its number before, where that differs

    def edge_before(self, edge: int) -> int:
        return edge if self.edges is None else int(self.edges[edge])

    def rows_as_before(self, scores: Array, task: Task) -> Array:
        if self.edges is None or not task.edges:
            return scores
        return scores[beside(namespace(self.edges).argsort(self.edges), scores)]


def reversed_network(network: Network, sources: np.ndarray) -> Turned:
    ends = network.ends and Ends(network.ends.targets, network.ends.starts)
    network = replace(network, ends=ends)
    if not network.directed:
        return Turned(network, sources, None)
    order = namespace(network.dst).argsort(network.dst, kind="stable")
    lengths = None if network.lengths is None else network.lengths[order]
    reverse = replace(network, src=network.dst[order], dst=network.src[order], lengths=lengths)
    return Turned(reverse, sources, order)


def turned(network: Network, task: Task, sources: np.ndarray) -> Turned | None:
    """Reverse the graph to search from the targets, if that saves searches.

    Exact runs only: it would invalidate a sample of sources.
    """
    treats_ends_alike = task.exclude_targets or task.betweenness_only
    if network.ends is None or not treats_ends_alike:
        return None
    starts = np.zeros(network.n_nodes)
    starts[sources] = network.ends.starts[sources]
    targets = np.flatnonzero(network.ends.targets)
    if _WORTH_TURNING * len(targets) >= np.count_nonzero(starts):
        return None
    return reversed_network(replace(network, ends=Ends(starts, network.ends.targets)), targets)

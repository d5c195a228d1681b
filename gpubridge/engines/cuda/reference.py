"""Scores straight from their definitions, for the self-check."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from gpubridge.engines import Ends, Network, Task

_LENGTH_UNIT = 0.1  # lengths are whole multiples of it, so that ties are exact here


class Shares(NamedTuple):
    """Columns: all paths, those that start far away, and those that also end far away."""

    nodes: np.ndarray
    edges: np.ndarray
    most_paths: int

    def sums(self, task: Task) -> np.ndarray:
        shares = (self.edges if task.edges else self.nodes)[:, [0, 1 + task.exclude_targets]]
        return np.hstack([shares, shares**2]) if task.squares else shares


class Reference:
    def __init__(self, network: Network) -> None:
        n, m = network.n_nodes, network.n_edges
        units = np.ones(m) if network.lengths is None else (network.lengths / _LENGTH_UNIT).round()
        self._n_edges, self._ends = m, network.ends or Ends(np.ones(n), np.ones(n))
        self._cutoff = np.round(network.cutoff / (1 if network.lengths is None else _LENGTH_UNIT))
        self._arcs: list[list[tuple[int, int, float]]] = [[] for _ in range(n)]
        self._is_far = ~np.eye(n, dtype=bool)
        rows = zip(network.src.tolist(), network.dst.tolist(), units.tolist(), strict=True)
        for edge, (one, other, length) in enumerate(rows):
            for tail, head in [(one, other)] if network.directed else [(one, other), (other, one)]:
                self._arcs[tail].append((head, edge, length))
                self._is_far[tail, head] = False

    def _search(self, source: int) -> tuple[list[tuple[int, int, int]], dict[int, int]]:
        """The links of the shortest paths, each after all those into its tail, and path counts."""
        distance: dict[int, float] = {}
        heap = [(0.0, source)]
        while heap:
            here, node = heapq.heappop(heap)
            if node not in distance:
                distance[node] = here
                for head, _, length in self._arcs[node]:
                    if head not in distance and here + length <= self._cutoff:
                        heapq.heappush(heap, (here + length, head))
        links, counts = [], dict.fromkeys(distance, 0) | {source: 1}
        for tail, here in distance.items():
            for head, edge, length in self._arcs[tail]:
                if distance.get(head, math.inf) == here + length:
                    links.append((tail, head, edge))
                    counts[head] += counts[tail]
        return links, counts

    def shares(self, source: int, target: int | None = None) -> Shares:
        """Of the paths to one target, or to all."""
        n = len(self._arcs)
        targets = np.arange(n) if target is None else np.array([target])
        links, counts = self._search(source)
        ends_here = np.arange(n)[:, None] == targets
        # The share of each target's paths that meets each node, times what the pair counts.
        through = ends_here * self._ends.starts[source] * self._ends.targets[targets]
        for tail, head, _ in reversed(links):
            through[tail] += counts[tail] / counts[head] * through[head]
        passing = (through * ~ends_here).sum(axis=1)
        ending_far = (through * self._is_far[:, targets]).sum(axis=1)
        starts_far = self._is_far[source]
        nodes = np.stack([passing, passing * starts_far, ending_far * starts_far], axis=1)
        nodes[source] = 0
        edges, meeting = np.zeros((self._n_edges, 3)), through.sum(axis=1)
        for tail, head, edge in links:
            share, far = counts[tail] / counts[head], tail != source
            whole = share * meeting[head]
            edges[edge] = whole, whole * far, share * passing[head] * far
        return Shares(nodes, edges, max(counts.values()))

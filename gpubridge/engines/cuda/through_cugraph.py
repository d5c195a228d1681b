"""Plain betweenness and Louvain by cuGraph."""

import warnings
from typing import Any

import cudf
import cugraph
import cupy
import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import BETWEENNESS, Advance, Network, Task
from gpubridge.engines.cuda.csr import DeviceGraph

# cuGraph counts paths in 64-bit integers and never checks them. A path joins two halves, each of
# which the probe sees from the middle, so stay well below the root of that limit.
_SAFE_COUNT = 2.0**26
_SAFE_DEPTH = 30
_SAFE_NODES = 100  # fewer nodes than this can't have 2^63 shortest paths
_PROBES = 3
_ARC_VISITS_A_CALL = 2 * 10**9  # so that progress moves, and Ctrl-C is heard


def _cugraph_of(network: Network, weights: Array | None) -> Any:
    """64-bit ids widen cuGraph's path counts, and float64 weights widen its sums."""
    ones = cupy.ones(network.n_edges, dtype=np.float64)
    edges = cudf.DataFrame({
        "src": cupy.asarray(network.src).astype(np.int64),
        "dst": cupy.asarray(network.dst).astype(np.int64),
        "weight": ones if weights is None else cupy.asarray(weights),
    })  # fmt: skip
    graph = cugraph.Graph(directed=network.directed)
    vertices = cudf.Series(cupy.arange(network.n_nodes, dtype=np.int64))
    graph.from_cudf_edgelist(
        edges, source="src", destination="dst", weight="weight", renumber=False, vertices=vertices
    )
    return graph


def _in_node_order(frame: Any, column: str, n: int, kind: type) -> Array:
    values = cupy.zeros(n, dtype=kind)
    values[frame["vertex"].to_cupy()] = frame[column].to_cupy().astype(kind)
    return values


def counts_are_safe(network: Network) -> bool:
    """Whether a probe of every part of the graph finds path counts far from cuGraph's limit."""
    if network.n_nodes < _SAFE_NODES or not network.n_edges:
        return True
    graph = DeviceGraph.upload(network)
    unprobed = graph.degrees()
    for _ in range(_PROBES):
        from_hub = graph.sweep(int(cupy.argmax(unprobed)), _SAFE_DEPTH)
        for sweep in (from_hub, graph.sweep(from_hub.last, _SAFE_DEPTH)):
            if sweep.depth > _SAFE_DEPTH or sweep.largest_count > _SAFE_COUNT:
                return False
        unprobed = cupy.where(from_hub.reached, 0, unprobed)
        if int((unprobed > 0).sum()) < (1 if network.directed else _SAFE_NODES):
            return True
    return False


class CugraphEngine:
    """Fills the betweenness column alone, for an unweighted graph."""

    name = "cugraph"

    def __init__(self, network: Network, task: Task) -> None:
        self._network, self._task = network, task
        self._graph = (
            _cugraph_of(network, None) if network.n_edges and network.n_nodes > 2 else None
        )
        self.stride = max(_ARC_VISITS_A_CALL // (network.n_nodes + network.n_edges + 1), 2)

    def arrange(self, sources: np.ndarray) -> np.ndarray:
        return sources

    def run(self, sources: np.ndarray, advance: Advance) -> Array:
        n = self._network.n_nodes
        sums = cupy.zeros((n, self._task.columns), dtype=np.float64)
        sums[:, 2:] = np.nan  # it tells nothing of the spread between sources
        while len(sources):
            count = min(self.stride, len(sources))
            count -= count == n - 1 > 1  # cuGraph scales that one size by a rule of its own
            if self._graph is not None:
                sums[:, BETWEENNESS] += self._raw_sums(sources[:count])
            sources = sources[count:]
            advance(count)
        return sums

    def close(self) -> None:
        self._graph = None

    def _raw_sums(self, sources: np.ndarray) -> Array:
        """cuGraph always extrapolates to all sources, and halves if undirected. Undo both."""
        n, k = self._network.n_nodes, len(sources)
        with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
            frame = cugraph.betweenness_centrality(
                self._graph, k=None if k == n else sources.tolist(), normalized=False
            )
        scores = _in_node_order(frame, "betweenness_centrality", n, np.float64)
        draws = cupy.full(n, float(k))
        draws[cupy.asarray(sources)] = k - 1.0
        return cupy.where(draws > 0, scores * draws, 0.0) * (
            (1 if self._network.directed else 2) / (n - 1)
        )


def louvain(network: Network, strengths: Array | None, resolution: float) -> Array:
    frame, _ = cugraph.louvain(_cugraph_of(network, strengths), resolution=resolution)
    return _in_node_order(frame, "partition", network.n_nodes, np.int64)

"""Which sources can matter to a few nodes under a cutoff."""

import numpy as np

from gpubridge.engines import Network


def within_reach(network: Network, nodes: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The sources whose paths can get to any of the nodes before the cutoff."""
    if not network.has_cutoff or not len(nodes):
        return sources
    import scipy.sparse.csgraph

    network = network.on_host()
    lengths = np.ones(network.n_edges) if network.lengths is None else network.lengths
    backwards = scipy.sparse.csr_matrix(
        (lengths, (network.dst, network.src)), shape=(network.n_nodes,) * 2
    )
    distances = scipy.sparse.csgraph.dijkstra(
        backwards, network.directed, nodes, limit=network.horizon, min_only=True
    )
    return np.asarray(sources[np.isfinite(distances[sources])])

"""Which sources can matter to a few nodes."""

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


def joined_to(network: Network, nodes: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Those `among` that share a weak component with any of the nodes. The network is on the host."""
    if not len(nodes):
        return nodes
    from gpubridge.compiled.components import join_ends, number_components

    components = np.arange(network.n_nodes, dtype=np.int32)
    join_ends(components, network.src, network.dst)
    number_components(components)
    return np.asarray(among[np.isin(components[among], components[nodes])])

"""Louvain communities: by cuGraph on a GPU, else by scikit-network."""

import warnings
from typing import Any, Unpack

import numpy as np

from gpubridge.arrays import Array, Frame, beside
from gpubridge.checks import above_zero, one_of, seeded
from gpubridge.communities.partition import by_size, modularity_of
from gpubridge.engines import BACKENDS
from gpubridge.engines.cuda import status
from gpubridge.engines.select import usable
from gpubridge.errors import BackendError, BackendWarning
from gpubridge.graph.core import Graph, node_frame, on_host
from gpubridge.io import as_graph
from gpubridge.measures.lengths import network_of
from gpubridge.measures.paths import GraphOptions

SMALL_GRAPH_EDGES = 200_000  # the CPU is done with these before cuGraph is imported


def louvain(
    graph: Any,
    *,
    resolution: float = 1.0,
    seed: int | None = None,
    backend: str = "auto",
    **options: Unpack[GraphOptions],
) -> Frame:
    """Communities by the Louvain method: `vertex` and `partition`, numbered from the largest.

    Weights are strengths, and direction is ignored. A higher `resolution` gives smaller
    communities. `attrs` gives `modularity` (at that resolution) and `backend`. cuGraph takes no
    seed, so pass backend="cpu" where a run must repeat.
    """
    one_of("backend", backend, (*BACKENDS, "cugraph"))
    resolution = above_zero("resolution", resolution)
    rng = seeded(seed)
    simple = as_graph(as_graph(graph, **options), directed=False)
    worth_it = backend != "cpu" and (backend != "auto" or simple.n_edges >= SMALL_GRAPH_EDGES)
    labels, used = None, "cugraph"
    if worth_it and usable("cugraph", backend != "auto", status.find_cugraph) and simple.n_edges:
        labels = _by_cugraph(simple, resolution, required=backend != "auto")
    if labels is None:
        labels, used = (
            beside(_by_scikit_network(on_host(simple), resolution, rng), simple.src),
            "cpu",
        )
    labels = by_size(beside(labels, simple.src))
    frame = node_frame(simple, {"partition": labels})
    frame.attrs = {"backend": used, "modularity": modularity_of(simple, labels, resolution)}
    return frame


def _by_cugraph(graph: Graph, resolution: float, required: bool) -> Array | None:
    from gpubridge.engines.cuda import through_cugraph

    try:
        return through_cugraph.louvain(
            network_of(graph, ignore_weights=True), graph.strengths, resolution
        )
    except (RuntimeError, MemoryError) as error:  # cuGraph reports running out of memory as either
        message = f"cuGraph's Louvain failed ({status.one_line(error)})"
        if required:
            raise BackendError(message) from error
        warnings.warn(f"{message}; using the CPU", BackendWarning, stacklevel=3)
        return None


def _by_scikit_network(graph: Graph, resolution: float, rng: np.random.Generator) -> np.ndarray:
    import scipy.sparse
    from sknetwork.clustering import Louvain

    n = graph.n_nodes
    if not graph.n_edges:
        return np.arange(n)
    # It works in float32, so bring the strengths near 1.
    strengths = (
        np.ones(graph.n_edges)
        if graph.strengths is None
        else graph.strengths / graph.strengths.max()
    )
    shuffled = rng.permutation(n).astype(np.int32)
    one_way = scipy.sparse.csr_matrix(
        (strengths, (shuffled[graph.src], shuffled[graph.dst])), shape=(n, n)
    )
    method = Louvain(
        resolution,
        "newman",
        tol_optimization=1e-4,
        tol_aggregation=1e-4,
        return_probs=False,
        return_aggregate=False,
    )
    return np.asarray(method.fit(one_way + one_way.T).labels_)[shuffled]

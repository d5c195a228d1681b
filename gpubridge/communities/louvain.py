"""Louvain communities: by cuGraph on a GPU, else by scikit-network."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpubridge.arrays import Array, beside
from gpubridge.checks import Seed, above_zero, one_of, seeded
from gpubridge.communities import louvain_process
from gpubridge.communities.partition import by_size, modularity_of, relative_strengths
from gpubridge.docstrings import documented
from gpubridge.engines import BACKENDS
from gpubridge.engines.cuda import status
from gpubridge.engines.select import usable
from gpubridge.errors import BackendError, BackendWarning, warn_of_unused
from gpubridge.graph.adapters import with_arcs_added
from gpubridge.graph.core import Column, Frame, Graph, node_frame, on_host, ties_of
from gpubridge.io import as_graph
from gpubridge.measures.lengths import network_of
from gpubridge.progress import Meter, Progress

SMALL_GRAPH_EDGES = 200_000  # the CPU is done with these before cuGraph is imported


@documented
def louvain(
    graph: Any,
    *,
    resolution: float = 1.0,
    seed: Seed = None,
    backend: str = "auto",
    progress: Progress = None,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
) -> Frame:
    """Communities by the Louvain method, which moves nodes and merges groups to raise `modularity`.

    Weights are strengths. A directed graph's two arcs between two nodes add up.

    Parameters
    ----------
    $graph
    resolution : float, default 1.0
        A higher one gives smaller communities.
    seed : int or random generator, optional
        cuGraph takes none, so also pass ``backend="cpu"`` where a run must repeat.
    $backend
        A GPU runs cuGraph's Louvain, so "cugraph" means the same as "cuda".
    $progress
    $reading

    Returns
    -------
    DataFrame
        ``vertex`` and ``partition``, numbered from the largest community. ``attrs`` has
        ``modularity``, at this resolution, and ``backend``.

    Raises
    ------
    $input_error
    BackendError
        If cuGraph was asked for, and is missing or fails.

    References
    ----------
    Blondel et al., "Fast unfolding of communities in large networks" (2008).

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> found = gb.louvain(nx.ring_of_cliques(3, 4), seed=0)
    >>> found.groupby("partition").size().tolist()
    [4, 4, 4]
    """
    one_of("backend", backend, (*BACKENDS, "cugraph"))
    resolution = above_zero("resolution", resolution)
    rng = seeded(seed)
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    simple = with_arcs_added(graph)
    labels, used = _by_cugraph(simple, resolution, backend), "cugraph"
    if labels is None:
        labels, used = _on_cpu(on_host(simple), resolution, rng, progress), "cpu"
    else:
        warn_of_unused("cuGraph takes none; backend='cpu' is repeatable", seed=seed)
    labels = by_size(beside(labels, simple.src))
    frame = node_frame(simple, {"partition": labels})
    frame.attrs = {"backend": used, "modularity": modularity_of(graph, labels, resolution)}
    return frame


def _by_cugraph(graph: Graph, resolution: float, backend: str) -> Array | None:
    """None where the CPU should do it."""
    required = backend != "auto"
    if backend == "cpu" or (not required and graph.n_edges < SMALL_GRAPH_EDGES):
        return None
    if not usable("cugraph", required, status.find_cugraph) or not graph.n_edges:
        return None
    from gpubridge.engines.cuda import through_cugraph

    network = network_of(graph, ignore_weights=True)
    try:
        return through_cugraph.louvain(network, ties_of(graph), resolution)
    except (RuntimeError, MemoryError) as error:  # cuGraph reports running out of memory as either
        message = f"cuGraph's Louvain failed ({status.one_line(error)})"
        if required:
            raise BackendError(message) from error
        warnings.warn(f"{message}; using the CPU", BackendWarning, stacklevel=3)
        return None


def _on_cpu(
    graph: Graph, resolution: float, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    n = graph.n_nodes
    if not graph.n_edges:
        return np.arange(n)
    shuffled = rng.permutation(n).astype(np.int32)
    strengths = relative_strengths(graph)  # near 1, since it works in float32
    ends = {"src": shuffled[graph.src], "dst": shuffled[graph.dst]}
    job = {"n": n, "resolution": resolution, "strengths": strengths, **ends}
    with Meter(progress, n, "nodes merged") as meter:
        meter.advance(0)
        try:
            labels = louvain_process.labels_for(
                job, lambda left: meter.advance(n - left - meter.done), lambda: meter.advance(0)
            )
        except ChildProcessError as error:
            raise BackendError(f"Louvain failed, perhaps for lack of memory; {error}") from None
        meter.advance(n - meter.done)
    return np.asarray(labels[shuffled])

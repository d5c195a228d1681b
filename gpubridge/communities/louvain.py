"""Louvain and Leiden communities: by cuGraph on a GPU, else by scikit-network."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from gpubridge.arrays import Array, beside, to_host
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
    how = _How.checked("louvain", resolution, seed, backend, progress)
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    return _communities(graph, how)


@documented
def leiden(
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
    """Communities by the Leiden method: as by `louvain`, but each is in one piece.

    Weights are strengths. A directed graph's two arcs between two nodes add up.

    Parameters
    ----------
    $graph
    resolution : float, default 1.0
        A higher one gives smaller communities.
    seed : int or random generator, optional
        Makes a run on one back end repeatable.
    $backend
        A GPU runs cuGraph's Leiden, so "cugraph" means the same as "cuda".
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
    Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected
    communities" (2019).

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> found = gb.leiden(nx.ring_of_cliques(3, 4), seed=0)
    >>> found.groupby("partition").size().tolist()
    [4, 4, 4]
    """
    how = _How.checked("leiden", resolution, seed, backend, progress)
    graph = as_graph(
        graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes, bipartite=bipartite
    )
    return _communities(graph, how)


class _How(NamedTuple):
    method: str
    resolution: float
    seed: Seed
    rng: np.random.Generator
    backend: str
    progress: Progress

    @classmethod
    def checked(
        cls, method: str, resolution: float, seed: Seed, backend: str, progress: Progress
    ) -> Self:
        one_of("backend", backend, (*BACKENDS, "cugraph"))
        return cls(
            method, above_zero("resolution", resolution), seed, seeded(seed), backend, progress
        )


def _communities(graph: Graph, how: _How) -> Frame:
    simple = with_arcs_added(graph)
    labels, used = _by_cugraph(simple, how), "cugraph"
    if labels is None:
        labels, used = _on_cpu(on_host(simple), how), "cpu"
    elif how.method == "louvain":
        warn_of_unused("cuGraph takes none; backend='cpu' is repeatable", seed=how.seed)
    if how.method == "leiden":
        labels = _in_one_piece_each(simple, labels)
    labels = by_size(beside(labels, simple.src))
    frame = node_frame(simple, {"partition": labels})
    frame.attrs = {"backend": used, "modularity": modularity_of(graph, labels, how.resolution)}
    return frame


def _in_one_piece_each(graph: Graph, labels: Array) -> np.ndarray:
    """Leiden ensures it only when run to the very end. Parting the pieces always raises modularity."""
    import scipy.sparse.csgraph

    src, dst, labels = map(to_host, (graph.src, graph.dst, labels))
    inside = labels[src] == labels[dst]
    links = scipy.sparse.coo_array(
        (inside[inside], (src[inside], dst[inside])), shape=(len(labels),) * 2
    )
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int64)  # type: ignore[no-any-return]


def _by_cugraph(graph: Graph, how: _How) -> Array | None:
    """None where the CPU should do it."""
    required = how.backend != "auto"
    if how.backend == "cpu" or (not required and graph.n_edges < SMALL_GRAPH_EDGES):
        return None
    if not usable("cugraph", required, status.find_cugraph) or not graph.n_edges:
        return None
    from gpubridge.engines.cuda import through_cugraph

    job = network_of(graph, ignore_weights=True), ties_of(graph), how.resolution
    try:
        if how.method == "leiden":
            return through_cugraph.leiden(*job, seed=int(how.rng.integers(2**31)))
        return through_cugraph.louvain(*job)
    except (RuntimeError, MemoryError) as error:  # cuGraph reports running out of memory as either
        message = f"cuGraph's {how.method.title()} failed ({status.one_line(error)})"
        if required:
            raise BackendError(message) from error
        warnings.warn(f"{message}; using the CPU", BackendWarning, stacklevel=4)
        return None


def _on_cpu(graph: Graph, how: _How) -> np.ndarray:
    n = graph.n_nodes
    if not graph.n_edges:
        return np.arange(n)
    shuffled = how.rng.permutation(n).astype(np.int32)
    strengths = relative_strengths(graph)  # near 1, since it works in float32
    ends = {"src": shuffled[graph.src], "dst": shuffled[graph.dst]}
    job = {
        "method": how.method,
        "n": n,
        "resolution": how.resolution,
        "strengths": strengths,
        **ends,
    }
    with Meter(how.progress, n, "nodes merged") as meter:
        meter.advance(0)
        try:
            labels = louvain_process.labels_for(
                job, lambda left: meter.advance(n - left - meter.done), lambda: meter.advance(0)
            )
        except ChildProcessError as error:
            raise BackendError(
                f"{how.method.title()} failed, perhaps for lack of memory; {error}"
            ) from None
        meter.advance(n - meter.done)
    return np.asarray(labels[shuffled])

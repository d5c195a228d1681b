"""McCarthy's path-sharing."""

from typing import Any, Unpack

import numpy as np

from gpubridge.arrays import Frame, degrees_of
from gpubridge.engines import resources_of
from gpubridge.graph.core import Graph, edge_frame, on_host
from gpubridge.io import as_graph
from gpubridge.measures.paths import GraphOptions
from gpubridge.progress import Meter, Progress


def path_sharing(
    graph: Any,
    *,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[GraphOptions],
) -> Frame:
    """How densely the neighbourhoods of an edge's two ends are linked: `src`, `dst`, `path_sharing`.

    An edge in a clique scores 1, and a bridge little. Weights are strengths, divided by the
    largest if that is above 1. Direction is ignored.
    """
    from gpubridge.edge_measures.cycles import shared_paths

    simple = as_graph(as_graph(graph, **options), directed=False)
    host = on_host(simple)
    with Meter(progress, host.n_nodes, "nodes") as meter:
        linked, common = shared_paths(
            host.n_nodes,
            host.src,
            host.dst,
            unit_strengths(host),
            resources_of(threads, None),
            meter.advance,
        )
    degrees = degrees_of(host.n_nodes, host.src, host.dst)
    return edge_frame(
        simple, {"path_sharing": linked / (degrees[host.src] * degrees[host.dst] - common)}
    )


def unit_strengths(graph: Graph) -> np.ndarray:
    if graph.strengths is None:
        return np.ones(graph.n_edges)
    return np.asarray(graph.strengths / graph.strengths.max(initial=1))

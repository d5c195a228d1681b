"""McCarthy's path-sharing."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpubridge.arrays import degrees_of
from gpubridge.docstrings import documented
from gpubridge.engines import resources_of
from gpubridge.errors import warn_of_unused
from gpubridge.graph.core import Column, Frame, Graph, on_host
from gpubridge.graph.listed import rows_wanted, scores_frame
from gpubridge.io import as_graph
from gpubridge.progress import Meter, Progress


@documented
def path_sharing(
    graph: Any,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
    per_row: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Frame:
    """How densely the neighbourhoods of each edge's two ends are linked.

    For the edge i-j, V(i) is i and its neighbours without j, and V(j) likewise. W adds the
    strength of a-b over all a in V(i) and b in V(j)::

        path_sharing(i, j) = W / (|V(i)| · |V(j)| - |V(i) ∩ V(j)|)

    An edge in a clique scores 1, and a bridge little. Weights are strengths, divided by the
    largest if that is above 1. Direction is ignored.

    Parameters
    ----------
    $graph
    $reading
    $per_row
    $running

    Returns
    -------
    DataFrame
        ``src``, ``dst`` and ``path_sharing``.

    Raises
    ------
    $input_error

    References
    ----------
    $mccarthy

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> gb.path_sharing(nx.barbell_graph(3, 0)).nsmallest(1, "path_sharing")
       src  dst  path_sharing
    3    2    3      0.111111
    """
    from gpubridge.edge_measures.cycles import shared_paths

    with rows_wanted(graph, per_row):
        graph = as_graph(
            graph,
            src=src,
            dst=dst,
            weight=weight,
            directed=directed,
            nodes=nodes,
            bipartite=bipartite,
        )
    if not graph.weighted:  # with weights, two arcs add up
        warn_of_unused("this measure has no direction", directed=directed or None)
    simple = as_graph(graph, directed=False)
    host = on_host(simple)
    strengths, resources = _unit_strengths(host), resources_of(threads)
    with Meter(progress, host.n_nodes, "nodes") as meter:
        linked, common = shared_paths(host, strengths, resources, meter.advance)
    degrees = degrees_of(host.n_nodes, host.src, host.dst)
    possible = degrees[host.src] * degrees[host.dst] - common
    return scores_frame(
        simple, {"path_sharing": linked / possible}, per_row, invert=False, attrs={}
    )


def _unit_strengths(graph: Graph) -> np.ndarray:
    if graph.strengths is None:
        return np.ones(graph.n_edges)
    return np.asarray(graph.strengths / graph.strengths.max(initial=1))

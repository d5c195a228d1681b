"""Differential betweenness."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpubridge.checks import one_of, switches, whole_number, zero_or_more
from gpubridge.docstrings import documented
from gpubridge.engines import Network, resources_of
from gpubridge.errors import InputError, warn_of_unused
from gpubridge.graph.core import Column, Frame, Graph, on_host
from gpubridge.graph.listed import rows_wanted, scores_frame
from gpubridge.io import as_graph
from gpubridge.measures.lengths import as_written, network_of
from gpubridge.progress import Meter, Progress


@documented
def differential_betweenness(
    graph: Any,
    lam: float = 0.01,
    c: int = 2,
    *,
    pairs: str = "across",
    distances: str = "graph",
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | os.PathLike[str] | None = None,
    bipartite: bool | None = None,
    per_row: bool = False,
    invert: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Frame:
    """How many nearby pairs each edge almost serves.

    A pair's detour is the length of its shortest walk along the edge, less its distance::

        differential_betweenness(e) = Σ exp(-lam · detour(a, b))    over a, b within c hops of e

    Weights are lengths, and direction is ignored. It costs the square of each neighbourhood.

    Parameters
    ----------
    $graph
    lam : float, default 0.01
        How fast a detour loses weight.
    c : int, default 2
        The neighbourhood is every node within this many hops of either end.
    pairs : {"across", "all"}, default "across"
        "across" leaves out the edge's ends, and the pairs that are both nearer the same end.
    distances : {"graph", "neighbourhood"}, default "graph"
        Where distances are taken.
    $reading
    $per_row
    $invert
    $running

    Returns
    -------
    DataFrame
        ``src``, ``dst`` and ``differential_betweenness``.

    Raises
    ------
    $input_error

    References
    ----------
    The paper that introduced differential betweenness as a dissimilarity for community
    detection. Its text has ``pairs="all"``, and its table ``pairs="across"``.

    Examples
    --------
    >>> import gpubridge as gb, networkx as nx
    >>> scores = gb.differential_betweenness(nx.karate_club_graph())
    >>> scores.nlargest(1, "differential_betweenness").round(2)
        src  dst  differential_betweenness
    28    2   13                    404.95
    """
    from gpubridge.edge_measures.blocks import differential_scores
    from gpubridge.edge_measures.neighbourhoods import Rule

    lam = zero_or_more("lam", lam)
    hops = whole_number("c", c, least=0)
    one_of("pairs", pairs, ("across", "all"))
    one_of("distances", distances, ("graph", "neighbourhood", "neighborhood"))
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
    switches(invert=invert)
    if not invert:  # two arcs' strengths add up
        warn_of_unused("this measure has no direction", directed=directed or None)
    simple = as_graph(graph, directed=False)
    host = on_host(simple)
    rule = Rule(
        lam, min(hops, host.n_nodes), across=pairs == "across", confined=distances != "graph"
    )
    network = _unscaled_network(host, invert, rule.hops)
    with Meter(progress, host.n_edges, "edges", "a smaller c is far quicker") as meter:
        scores = differential_scores(network, rule, resources_of(threads), meter.advance)
    return scores_frame(simple, {"differential_betweenness": scores}, per_row, invert, attrs={})


def _unscaled_network(graph: Graph, invert: bool, hops: int) -> Network:
    """`lam` has a unit, so the scaled lengths of `network_of` won't do."""
    network_of(graph, invert)  # for its checks
    lengths = graph.strengths if invert else graph.lengths
    if lengths is not None and len(lengths):
        lengths = 1 / as_written(lengths) if invert else as_written(lengths)
        longest_walk = 4 * float(lengths.max(initial=0)) * (hops + 1)
        if not np.isfinite(longest_walk):
            raise InputError("the lengths add up past the largest float; scale them down")
    return Network(graph.n_nodes, graph.src, graph.dst, False, lengths)

"""Differential betweenness."""

from typing import Any, Unpack

import numpy as np

from gpubridge.arrays import Frame
from gpubridge.checks import one_of, whole_number, zero_or_more
from gpubridge.engines import Network, resources_of
from gpubridge.errors import InputError
from gpubridge.graph.core import edge_frame, on_host
from gpubridge.io import as_graph
from gpubridge.measures.lengths import network_of
from gpubridge.measures.paths import GraphOptions
from gpubridge.progress import Meter, Progress


def differential_betweenness(
    graph: Any,
    lam: float = 0.01,
    c: int = 2,
    *,
    pairs: str = "across",
    distances: str = "graph",
    invert: bool = False,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[GraphOptions],
) -> Frame:
    """How many nearby pairs an edge almost serves: `src`, `dst`, `differential_betweenness`.

    Each pair within `c` hops of the edge adds exp(-lam x its detour along the edge). `pairs` is
    "across", which leaves out the edge's ends and the pairs on one side of it, or "all".
    `distances` are taken in the whole "graph", or inside the "neighbourhood". Weights are lengths,
    or strengths with `invert`. Direction is ignored.
    """
    from gpubridge.edge_measures.blocks import Rule, differential_scores

    lam = zero_or_more("lam", lam)
    across = one_of("pairs", pairs, ("across", "all")) == "across"
    confined = one_of("distances", distances, ("graph", "neighbourhood", "neighborhood")) != "graph"
    simple = as_graph(as_graph(graph, **options), directed=False)
    host = on_host(simple)
    rule = Rule(lam, min(whole_number("c", c, least=0), host.n_nodes), across, confined)
    network_of(host, invert)  # for its checks; lam has a unit, so its scaled lengths won't do
    lengths = 1 / host.strengths if invert and host.strengths is not None else host.lengths
    if lengths is not None and not np.isfinite(4 * float(lengths.max(initial=0)) * (rule.hops + 1)):
        raise InputError("the lengths add up past the largest float; scale them down")
    network = Network(host.n_nodes, host.src, host.dst, False, lengths)
    with Meter(progress, host.n_edges, "edges", "a smaller c is far quicker") as meter:
        scores = differential_scores(network, rule, resources_of(threads, None), meter.advance)
    return edge_frame(simple, {"differential_betweenness": scores})

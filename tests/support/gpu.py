"""Graphs and comparisons that the tests of the kernels share."""

import itertools

import networkx as nx
import pandas as pd

import gpubridge as gb
from support.graphs import assert_same_scores

MAPPINGS = ["SmallWorld", "Deep", "Weighted"]


def hub_graph(directed=False):
    """A hub wider than any block, and several rows wider than a warp. Directed, hubs differ in and out."""
    graph = nx.barabasi_albert_graph(700, 2, seed=0)
    graph = nx.DiGraph(graph) if directed else graph
    graph.add_edges_from((5, v) for v in range(100, 680))
    graph.add_edges_from((v, 9 if directed else 5) for v in range(90, 660))
    graph.remove_edges_from(list(graph.edges)[::17])
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 4 for edge in graph.edges}, "w")
    return graph


def stacked(name, widths):
    return [[f"{name} {layer} {v}" for v in range(width)] for layer, width in enumerate(widths)]


def joined(stack):
    """Every arc from each layer to the next."""
    return [arc for two in itertools.pairwise(stack) for arc in itertools.product(*two)]


def two_routes(hops):
    """From s to t. One starts with 8^hops paths and the other ends with them, so both matter."""
    widths = {"early": [8] * hops + [1] * hops, "late": [1] * hops + [8] * hops}
    return [arc for name in widths for arc in joined([["s"], *stacked(name, widths[name]), ["t"]])]


def weighted(rows):
    return pd.DataFrame(rows, columns=["src", "dst", "w"])


def matches_cpu(graph, mapping=None, measure=gb.bridgeness, **options):
    """On the GPU alone. Takes 37 sources, unless some are named."""
    drawn = {} if "sources" in options else {"k": 37, "seed": 0}
    options = {"weight": "w" if mapping == "Weighted" else None} | drawn | options
    found = measure(graph, backend="cuda", **options)
    assert (found.attrs["backend"], found.attrs["cpu_sources"]) == ("cuda", 0)
    expected = measure(graph, backend="cpu", **options | {"memory_limit": None, "progress": None})
    assert_same_scores(found, expected, 1e-6)
    return found

"""Every public measure against NetworkX and igraph, on untidy graphs that come in every way."""

import json
import os
import random

import networkx as nx
import pandas as pd
import pytest
from pytest import approx

import gpubridge as gb

igraph = pytest.importorskip("igraph")


def untidy(seed):
    """With loops, parallel edges, lone nodes and several pieces."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph() if seed % 2 else nx.MultiGraph()
    graph.add_nodes_from(range(1, 15))
    for piece in (range(1, 9), range(9, 13)):
        for _ in range(rng.randint(len(piece), 2 * len(piece))):
            ends = rng.choices(piece, k=2)
            for _ in range(rng.choice([1, 1, 1, 2, 3])):
                graph.add_edge(*ends, weight=float(rng.randint(1, 3)))
    graph.add_edges_from([(1, 1), (1, 2), (1, 2), (13, 13)], weight=2.0)
    return graph, rng


def simple(graph, merge):
    merged = nx.DiGraph() if graph.is_directed() else nx.Graph()
    merged.add_nodes_from(graph)
    for a, b in graph.edges():
        merged.add_edge(a, b, weight=merge(data["weight"] for data in graph[a][b].values()))
    return merged


def ways_in(graph, weight, folder):
    """Each with the graph that it stands for. A table merges rows without weights, and a matrix all."""
    rows, everyone = nx.to_pandas_edgelist(graph), list(graph)
    as_table = graph if weight else simple(graph, min)
    how = {"directed": graph.is_directed(), "nodes": everyone}
    yield graph, {}, graph
    named = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    yield named, {}, graph
    yield rows, how, as_table
    yield list(graph.edges(data=True)), how, as_table
    summed = simple(graph, sum)
    yield nx.to_pandas_adjacency(summed), {"directed": graph.is_directed()}, summed
    yield (
        nx.to_scipy_sparse_array(summed, nodelist=everyone),
        how | {"nodes": None},
        shifted(summed),
    )
    for suffix in ("csv", "tsv", "json", "parquet", "xlsx"):
        gb.write_scores(rows, path := folder / f"table.{suffix}")
        yield path, how, as_table
    for suffix in ("graphml", "gexf"):
        for source, keywords, meant in ((graph, {}, graph), (rows, how, simple(graph, min))):
            made = gb.as_graph(source, weight=weight, **keywords)
            gb.write_scores(
                pd.DataFrame({"vertex": everyone}), path := folder / f"ours.{suffix}", made
            )
            yield path, {}, meant if source is graph else with_summed_loops(meant, summed)
    for suffix in ("graphml", "gexf", "gml", "pajek"):
        getattr(nx, f"write_{suffix}")(graph, path := folder / f"theirs.{suffix}")
        yield path, {}, graph
    (path := folder / "theirs.json").write_text(json.dumps(nx.node_link_data(graph)))
    yield path, {}, graph
    named.write_dot(str(path := folder / "theirs.dot"))
    yield path, {}, graph
    if not weight:
        nx.write_adjlist(graph, path := folder / "theirs.adjlist")
        yield path, {"directed": graph.is_directed()}, graph


def shifted(graph):
    return nx.relabel_nodes(graph, lambda node: node - 1)


def with_summed_loops(graph, summed):
    graph = graph.copy()
    graph.add_edges_from(nx.selfloop_edges(summed, data=True))
    return graph


def by_node(frame, name):
    return dict(zip(frame.vertex, frame[name], strict=True))


def check_paths(ours, graph, weight):
    expected = nx.betweenness_centrality(graph, normalized=False, weight=weight)
    assert by_node(gb.betweenness(ours), "betweenness") == approx(expected)
    scores = gb.bridgeness(ours, normalized=True)
    assert by_node(scores, "betweenness") == approx(nx.betweenness_centrality(graph, weight=weight))
    carried = {}
    for (a, b, *_), share in nx.edge_betweenness_centrality(graph, None, False, weight).items():
        ends = (a, b) if graph.is_directed() else frozenset((a, b))
        carried[ends] = carried.get(ends, 0) + share
    edges = gb.edge_bridgeness(ours)
    ends = zip(edges.src, edges.dst, strict=True)
    found = dict(
        zip(ends if graph.is_directed() else map(frozenset, ends), edges.betweenness, strict=True)
    )
    assert found == approx({ends: share for ends, share in carried.items() if len({*ends}) == 2})
    by_row = gb.edge_betweenness(ours, per_row=True).betweenness
    assert by_row.sum() == approx(sum(carried.values()))
    return scores


def check_communities(ours, graph, weight, rng):
    groups = {node: rng.randrange(3) for node in graph}
    parts = [{node for node in graph if groups[node] == group} for group in set(groups.values())]
    expected = nx.community.modularity(graph, parts, weight, resolution=0.7)
    assert gb.modularity(ours, groups, resolution=0.7) == approx(expected)
    theirs = igraph.Graph.from_networkx(graph).modularity(list(groups.values()), weight)
    assert [gb.modularity(ours, groups), gb.overlapping_modularity(ours, groups)] == approx(
        [theirs] * 2
    )
    method = rng.choice(["girvan-newman", "bridgeness", "path-sharing", "differential"])
    for found in (gb.communities(ours, each, seed=0) for each in ("louvain", "leiden", method)):
        parts = found.groupby("partition").vertex.agg(set)
        assert found.attrs["modularity"] == approx(nx.community.modularity(graph, parts, weight))
        labels = [by_node(found, "partition")[node] for node in graph]
        assert gb.nmi(groups, found) == approx(
            igraph.compare_communities([*groups.values()], labels, "nmi")
        )
    return groups


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_ROUNDS", 2))))
def test_one_graph_gives_one_answer(seed, weight, tmp_path):
    graph, rng = untidy(seed)
    for source, how, meant in ways_in(graph, weight, tmp_path):
        ours = gb.as_graph(source, weight=weight, **how)
        scores = check_paths(ours, meant, weight)
        groups = check_communities(ours, meant, weight, rng)
        plain = simple(nx.MultiDiGraph(meant) if seed % 2 else nx.MultiGraph(meant), min)
        plain.remove_edges_from(list(nx.selfloop_edges(plain)))
        tidy = gb.as_graph(plain, weight=weight)
        for call in (
            lambda each: by_node(gb.bridgeness(each), "bridgeness"),
            lambda each, groups=groups: by_node(
                gb.global_indicator(each, groups), "global_indicator"
            ),
            lambda each, scores=scores: gb.local_share_by_degree(each, scores).to_numpy(),
            lambda each: sorted(gb.differential_betweenness(each).iloc[:, 2]),
            lambda each, groups=groups: sorted(gb.explain(each, list(groups), groups).bridgeness),
        ):
            assert call(ours) == approx(call(tidy))

"""Published and hand-checkable values, on every back end."""

import networkx as nx
import pytest
from pytest import approx
from support.graphs import FIGURE_1, column, data_file, edges, karate

import gpubridge as gb


def test_figure_1(backend):
    scores = gb.bridgeness(edges(FIGURE_1), backend=backend).set_index("vertex")
    assert scores.loc[0].tolist() == [25, 16, 9]
    assert scores.loc[1].tolist() == [27, 0, 27]
    by_source = column(
        gb.bridgeness(edges(FIGURE_1), exclude="source", backend=backend), "bridgeness"
    )
    assert (by_source[0], by_source[1]) == (20, 10)
    of_edges = gb.edge_bridgeness(edges(FIGURE_1), backend=backend).set_index(["src", "dst"])
    assert of_edges.loc[0, 1].tolist() == [30, 20, 10]


def test_path(backend):
    scores = gb.bridgeness(nx.path_graph(5), backend=backend)
    assert scores.betweenness.tolist() == [0, 3, 4, 3, 0]
    assert scores.bridgeness.tolist() == [0, 0, 1, 0, 0]
    assert gb.bridgeness(
        nx.path_graph(5), exclude="source", backend=backend
    ).bridgeness.tolist() == [0, 1, 2, 1, 0]


def test_a_long_edge_still_makes_neighbours(backend):
    scores = gb.bridgeness(edges("0-1 1-2 2-3 3-4 4-5 5-6 3-5:9"), weight="weight", backend=backend)
    assert scores.betweenness.tolist() == [0, 5, 8, 9, 8, 5, 0]
    assert scores.bridgeness.tolist() == [0, 0, 3, 2, 3, 0, 0]


def test_karate(backend):
    nodes = [0, 8, 31, 33]
    scores = gb.bridgeness(karate(), backend=backend).loc[nodes]
    assert scores.betweenness.tolist() == approx([231.071429, 29.529365, 73.009524, 160.551587])
    assert scores.bridgeness.tolist() == approx([16, 17.504762, 18.321429, 0], abs=1e-6)
    assert scores.bridgeness[33] == 0
    by_source = gb.bridgeness(karate(), exclude="source", backend=backend).bridgeness[nodes]
    assert by_source.tolist() == approx([80.994048, 22.725397, 41.707143, 37.025794])
    edge = gb.edge_bridgeness(karate(), backend=backend).set_index(["src", "dst"]).loc[0, 31]
    assert (edge.betweenness, edge.bridgeness) == approx((71.3929, 51.3452), abs=1e-4)


def test_weighted_karate(backend):
    scores = gb.bridgeness(karate(), weight="weight", backend=backend).loc[[0, 19]]
    assert scores.betweenness.tolist() == approx([250.15, 127.066667])
    assert scores.bridgeness.tolist() == approx([16.8, 93.9])


def test_openflights():
    scores = gb.bridgeness(data_file("routes.dat.gz"), src=2, dst=4).set_index("vertex")
    scores = scores.loc[["AEP", "EZE", "ANC"]]
    assert scores.betweenness.tolist() == approx([81767.6837, 30969.1931, 424761.4196], abs=1e-4)
    assert scores.bridgeness.tolist() == approx([255.5754, 9382.0962, 349266.5719], abs=1e-4)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_a_seed_gives_networkx_scores(backend, normalized, directed):
    graph = nx.gnm_random_graph(30, 70, seed=1, directed=directed)
    graph = nx.relabel_nodes(graph, {v: f"n{v * 7 % 30}" for v in graph})
    options = {"k": 9, "seed": 4, "normalized": normalized}
    ours = gb.betweenness(graph, backend=backend, **options)
    assert column(ours) == approx(nx.betweenness_centrality(graph, **options))
    assert list(ours) == ["vertex", "betweenness", "betweenness_se"]
    on_gpu = {"cpu_sources": 0} if backend == "cuda" else {}
    assert (
        ours.attrs
        == {"backend": backend, "sources": 9, "exact": False, "seed": 4, "version": gb.__version__}
        | on_gpu
    )
    of_edges = gb.edge_bridgeness(graph, backend=backend, **options)
    assert column(of_edges) == approx(nx.edge_betweenness_centrality(graph, **options))

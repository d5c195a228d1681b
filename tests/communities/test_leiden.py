import networkx as nx
import pytest
from pytest import approx

import gpubridge as gb


def parts(found):
    return list(found.groupby("partition").vertex.agg(set))


@pytest.mark.parametrize("backend", ["cpu", "cugraph"])
def test_it_finds_planted_groups_by_their_strengths(request, backend):
    if backend == "cugraph":
        request.getfixturevalue("emulate")()
    graph = nx.complete_graph(12)
    graph.add_node("alone")
    nx.set_edge_attributes(graph, {(a, b): 9 if a % 3 == b % 3 else 1 for a, b in graph.edges}, "w")
    found = gb.communities(graph, "leiden", weight="w", seed=0, backend=backend)
    assert sorted(parts(found), key=lambda part: str(min(part))) == [
        *({*range(first, 12, 3)} for first in range(3)),
        {"alone"},
    ]
    modularity = nx.community.modularity(graph, parts(found), "w")
    assert found.attrs == {"backend": backend, "method": "leiden", "modularity": approx(modularity)}


def test_it_repeats_and_is_as_good_as_louvain():
    graph = nx.powerlaw_cluster_graph(2000, 3, 0.3, seed=0)
    found = gb.leiden(graph, seed=1)
    assert found.equals(gb.leiden(graph, seed=1))
    assert not found.equals(gb.leiden(graph, seed=2))
    assert all(nx.is_connected(graph.subgraph(part)) for part in parts(found))
    assert found.attrs["modularity"] > gb.louvain(graph, seed=1).attrs["modularity"] - 0.005
    assert found.partition.nunique() < gb.leiden(graph, seed=1, resolution=3).partition.nunique()


@pytest.mark.parametrize("method", ["louvain", "leiden"])
def test_a_community_that_cugraph_leaves_in_pieces_is_parted(emulate, monkeypatch, method):
    emulate()
    monkeypatch.setattr(nx.community, "louvain_communities", lambda graph, **_: [set(graph)])
    found = gb.communities([(0, 1), (1, 2), (3, 4)], method, backend="cugraph")
    assert parts(found) == [{0, 1, 2}, {3, 4}]
    assert found.attrs["modularity"] == approx(4 / 9)


@pytest.mark.parametrize("n", [0, 3])
def test_without_edges(n):
    assert gb.leiden(nx.empty_graph(n)).partition.tolist() == list(range(n))

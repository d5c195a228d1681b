import dataclasses

import networkx as nx
import numpy as np
import pytest
from emulator import fake_cudf, fake_cupy
from pytest import approx

import gpubridge as gb
from gpubridge.arrays import to_host
from gpubridge.communities.partition import in_components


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
    facts = [found.attrs[name] for name in ("backend", "method", "modularity")]
    assert facts == [backend, "leiden", approx(modularity)]


def test_it_repeats_and_is_as_good_as_louvain():
    graph = nx.powerlaw_cluster_graph(2000, 3, 0.3, seed=0)
    found = gb.leiden(graph, seed=1)
    assert found.equals(gb.leiden(graph, seed=1))
    assert not found.equals(gb.leiden(graph, seed=2))
    assert all(nx.is_connected(graph.subgraph(part)) for part in parts(found))
    assert found.attrs["modularity"] > gb.louvain(graph, seed=1).attrs["modularity"] - 0.005
    assert found.partition.nunique() < gb.leiden(graph, seed=1, resolution=3).partition.nunique()


@pytest.mark.parametrize("method", ["louvain", "leiden"])
def test_a_community_that_cugraph_leaves_in_components_is_parted(emulate, monkeypatch, method):
    emulate()
    monkeypatch.setattr(nx.community, "louvain_communities", lambda graph, **_: [set(graph)])
    found = gb.communities([(0, 1), (1, 2), (3, 4)], method, backend="cugraph")
    assert parts(found) == [{0, 1, 2}, {3, 4}]
    assert found.attrs["modularity"] == approx(4 / 9)


@pytest.mark.parametrize("n", [0, 3])
def test_without_edges(n):
    assert gb.leiden(nx.empty_graph(n)).partition.tolist() == list(range(n))


@pytest.mark.parametrize("method", [gb.louvain, gb.leiden])
def test_on_colab_a_frame_goes_to_pylibcugraph_unless_it_has_a_seed(either_cudf, emulate, method):
    emulate(libraries=["cupy", "cudf", "pylibcugraph"], self_check=True)
    host = nx.to_pandas_edgelist(nx.ring_of_cliques(4, 5))
    found, seeded = (method(fake_cudf.DataFrame(host), seed=seed) for seed in (None, 3))
    assert (found.attrs["backend"], seeded.attrs["backend"]) == ("cugraph", "cpu")
    assert seeded.to_pandas().equals(method(host, seed=3))
    assert gb.nmi(found, seeded) == approx(1)


@pytest.mark.parametrize("strongest", [1e-9, 2e-3])
def test_faint_ties_do_not_fall_apart_on_cugraph(emulate, strongest):
    emulate()
    rows = [(a, b, 1e-9) for a, b in nx.ring_of_cliques(4, 5).edges] + [(20, 21, strongest)]
    assert gb.leiden(rows, weight="weight", backend="cugraph").partition.nunique() <= 5


def test_cugraph_gets_the_memory_that_cupy_has_cached(emulate):
    emulate(memory=1_000_000)
    fake_cupy.empty(995_000, dtype=np.uint8)
    assert gb.leiden(nx.ring_of_cliques(9, 9), backend="cugraph").partition.nunique() == 9


@pytest.mark.parametrize("xp", [np, fake_cupy])
def test_parting_gives_the_components_of_each_community(emulate, xp):
    emulate()
    for seed in range(30):
        rng, made = np.random.default_rng(seed), nx.gnm_random_graph(60, 10 + 4 * seed, seed)
        labels, graph = rng.integers(1 + seed % 3, size=60), gb.as_graph(made)
        graph = dataclasses.replace(graph, src=xp.asarray(graph.src), dst=xp.asarray(graph.dst))
        pieces = to_host(in_components(graph, xp.asarray(labels)))
        made.remove_edges_from([(a, b) for a, b in made.edges if labels[a] != labels[b]])
        expected = sorted(map(sorted, nx.connected_components(made)))
        assert [np.flatnonzero(pieces == at).tolist() for at in range(len(expected))] == expected

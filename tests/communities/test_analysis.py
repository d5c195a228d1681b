import networkx as nx
import numpy as np
import pandas as pd
import pytest
from emulator import fake_cudf
from pytest import approx
from support.graphs import FIGURE_1, column, data_file, edges, karate

import gpubridge as gb
from gpubridge.io.groups import read_groups

GRAPH = "a-b b-c a-x b-x b-y x-y c-p"
GROUPS = {"a": "L", "b": "L", "c": "L", "x": "M", "y": "M", "p": "R"}
INDICATOR = {"a": 1 / 3, "b": 1 / 3, "c": 1, "x": 1 / 3, "y": 1 / 3, "p": 1}
TEXT = "".join(f"{node},{group}\n" for node, group in GROUPS.items())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form",
    [
        GROUPS,
        pd.Series(GROUPS),
        pd.DataFrame(GROUPS.items()),
        [set("abc"), set("xy"), {"p"}],
        TEXT,
        "Node,Kind\n" + TEXT,
        TEXT.replace(",", " "),
        "id;x;Group\n" + TEXT.replace(",", ";0;"),
        "".join(f"{group}\t{node}\n" for node, group in GROUPS.items()),
    ],
)
def test_global_indicator_for_any_form_of_partition(saved, form):
    partition = saved(form) if isinstance(form, str) else form
    assert column(gb.global_indicator(edges(GRAPH), partition), "global_indicator") == approx(
        INDICATOR
    )


def test_a_node_attribute():
    assert gb.global_indicator(karate(), "club").global_indicator[0] == approx(1 / 11)
    with pytest.raises(gb.InputError, match="neither a file nor a node attribute .*club"):
        gb.global_indicator(karate(), "team")
    with pytest.raises(gb.InputError, match="none of the nodes"):
        gb.global_indicator(karate(), GROUPS)


def test_nodes_without_a_group_are_reported():
    with pytest.warns(gb.InputWarning, match="no group for 1 node, such as p"):
        found = gb.global_indicator(edges(GRAPH), GROUPS | {"p": None})
    assert column(found, "global_indicator") == approx(
        INDICATOR | {"c": 0, "p": np.nan}, nan_ok=True
    )
    assert found.attrs["ungrouped"] == 1


def test_openflights_by_country():
    graph = gb.read_graph(data_file("routes.dat.gz"), src=2, dst=4)
    with pytest.warns(gb.InputWarning, match="no group for 163 nodes"):
        found = gb.global_indicator(
            graph, read_groups(data_file("airports.dat.gz"), graph.nodes, 4, 3)
        )
    assert found.set_index("vertex").global_indicator[["EZE", "AEP"]].tolist() == approx(
        [13.7167, 1.0167], abs=1e-4
    )
    located = found.dropna().vertex
    among_them = graph.edges()[graph.edges().isin(set(located)).all(axis=1)]
    curve = gb.ranking_curve(gb.bridgeness(among_them, nodes=located), found)
    assert curve.mean()[1:].tolist() == approx([0.926, 0.919], abs=0.005)
    assert curve[:326].mean()[1:].tolist() == approx([0.639, 0.657], abs=0.005)


def test_ranking_curve():
    scores = pd.DataFrame(
        {"vertex": list("dcba"), "bridgeness": [0, 0, 5, 9], "betweenness": [4, 3, 2, 1]}
    )
    indicator = pd.DataFrame({"vertex": list("abcd"), "global_indicator": [1, 4, 2, 0]})
    curve = gb.ranking_curve(scores, indicator)
    assert curve.bridgeness.tolist() == approx([1 / 4, 5 / 6, 6 / 7, 1])
    assert curve.betweenness.tolist() == approx([0, 2 / 6, 6 / 7, 1])
    assert gb.ranking_curve(scores, indicator, smooth=3).betweenness[1] == approx(
        (2 / 6 + 6 / 7) / 3
    )


def test_local_share_by_degree():
    shares = gb.local_share_by_degree(edges(FIGURE_1), gb.bridgeness(edges(FIGURE_1)))
    assert shares.to_numpy() == approx(np.array([[2, 9 / 25, 1], [5, 1, 2]]))


def test_cudf_in_and_out(emulate):
    emulate()
    frame = fake_cudf.DataFrame(edges(GRAPH))
    scores = gb.bridgeness(frame)
    indicator = gb.global_indicator(
        frame, fake_cudf.DataFrame({"vertex": list(GROUPS), "partition": list(GROUPS.values())})
    )
    assert column(indicator.to_pandas(), "global_indicator") == approx(INDICATOR)
    assert len(gb.ranking_curve(scores, indicator).to_pandas()) == 6
    assert gb.local_share_by_degree(frame, scores).to_pandas().degree.tolist() == [2, 3, 4]


def test_louvain():
    graph = nx.ring_of_cliques(8, 5)
    graph.add_node("alone")
    found = gb.louvain(graph, seed=1)
    assert found.groupby("partition").size().tolist() == [5] * 8 + [1]
    assert gb.louvain(graph, resolution=0.05, seed=1).partition.max() < 8
    noisy = nx.gnm_random_graph(200, 600, seed=0)
    assert gb.louvain(noisy, seed=1).equals(gb.louvain(noisy, seed=1))
    assert not gb.louvain(noisy, seed=1).equals(gb.louvain(noisy, seed=2))
    assert [len(gb.louvain(nx.path_graph(n))) for n in range(3)] == [0, 1, 2]


def test_participation_in_the_karate_club():
    found = gb.participation(karate(), "club").iloc[[0, 2, 8]]
    assert found.outside.tolist() == [1, 4, 3]
    assert found.participation.tolist() == approx([0.1171875, 0.48, 0.48])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize("weight", [None, "w"])
def test_participation_by_its_definition(kind, weight):
    for seed in range(20):
        rng, graph = np.random.default_rng(seed), nx.empty_graph(15, kind)
        graph.add_weighted_edges_from(rng.integers(1, 15, (25, 3)).tolist(), "w")
        groups = dict(enumerate(rng.choice(list("abcd"), 15).tolist()))
        links = graph if weight else graph.to_undirected()
        found = gb.participation(graph, groups, weight=weight)
        for v, group, outside, spread in found.itertuples(index=False):
            into = dict.fromkeys("abcd", 0)
            for a, b, w in links.edges(data="w"):
                if a != b and v in (a, b):
                    into[groups[a + b - v]] += w if weight else 1
            k = sum(into.values())
            assert (group, outside) == (groups[v], k - into[group])
            assert spread == approx(k and 1 - sum((each / k) ** 2 for each in into.values()))


def test_participation_beside_a_node_without_a_group():
    with pytest.warns(gb.InputWarning, match="no group for 1 node, such as p"):
        found = gb.participation(edges(GRAPH), GROUPS | {"p": None}).set_index("vertex")
    assert found.loc["c"].tolist() == ["L", 1, 0.5]
    assert found.loc["p"].isna().all()
    assert found.attrs == {"ungrouped": 1, "version": gb.__version__}

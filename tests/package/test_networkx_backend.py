import functools
import itertools
import os
import random
import re
import subprocess
import sys

import networkx as nx
import pytest
from pytest import approx
from support import oracle
from support.graphs import column, python

import gpubridge as gb


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("n", [0, 1, 2, 3, 12])
def test_it_returns_what_networkx_returns(kind, n):
    rng, graph = random.Random(n), kind()
    graph.add_nodes_from(rng.sample([*"abcdef", *range(5), (1, 2)], n))
    for _ in range(2 * n):
        graph.add_edge(
            *rng.choices(list(graph), k=2),
            **({"w": rng.randint(1, 3)} if rng.random() < 0.8 else {}),
        )
    for k, normalized, weight in itertools.product(
        {None, *range(1, n + 1, 5), n or None}, [False, True], [None, "w"]
    ):
        for function, extra in (
            (nx.betweenness_centrality, {}),
            (nx.betweenness_centrality, {"endpoints": True}),
            (nx.edge_betweenness_centrality, {}),
        ):
            ours = function(graph, k, normalized, weight, seed=3, backend="gpubridge", **extra)
            theirs = function(graph, k, normalized, weight, seed=3, backend="networkx", **extra)
            assert ours == approx(theirs, nan_ok=True)
        sources, targets = rng.choices(list(graph), k=n // 2), [*list(graph)[::2], "stranger"]
        for function, ends in (
            (nx.betweenness_centrality_subset, targets),
            (nx.edge_betweenness_centrality_subset, list(graph)),
            (nx.edge_betweenness_centrality_subset, targets),
        ):
            ours = function(graph, iter(sources), ends, normalized, weight, backend="gpubridge")
            assert ours == approx(function(graph, sources, ends, normalized, weight))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_group_betweenness_follows_its_documented_definition(kind):
    """NetworkX's own code does not, so the oracle lists every path."""
    for seed in range(30):
        nodes, rows = oracle.random_case(seed, weighted=seed % 2)
        rng, graph = random.Random(seed), nx.empty_graph(nodes, kind)
        graph.add_weighted_edges_from((a, b, float(10 * w)) for a, b, w in rows)
        paths = oracle.listed_paths(list(graph.edges(data="weight")), graph.is_directed())
        groups = [set(rng.sample(nodes, rng.randint(1, len(nodes) - 2))) for _ in range(3)]
        for normalized, endpoints in itertools.product([False, True], repeat=2):
            expected = []
            for group in groups:
                total = sum(
                    share * (endpoints if {s, t} & group else bool(inner & group))
                    for s, t, share, inner, _ in paths
                )
                others = len(nodes) - len(group)
                halves = 2 - graph.is_directed()
                expected.append(total / (others * (others - 1) if normalized else halves))
            call = functools.partial(nx.group_betweenness_centrality, graph, backend="gpubridge")
            assert call(groups, normalized, "weight", endpoints) == approx(expected), seed
            assert call(groups[0], normalized, "weight", endpoints) == approx(expected[0])
    with pytest.raises(nx.NodeNotFound, match="stranger"):
        call([0, "stranger"])


def test_only_the_back_end_splits_evenly_where_paths_meet_before_the_target():
    """Two of the three paths reach m by c."""
    graph = nx.DiGraph(["sa", "sb", "ac", "bc", "se", "ed", "cm", "dm", "mt"])
    scores = nx.edge_betweenness_centrality_subset(graph, "s", "t", backend="gpubridge")
    assert (scores["c", "m"], scores["d", "m"]) == (0.5, 0.5)
    scores = column(gb.edge_betweenness(graph, sources=["s"], targets=["t"]))
    assert (scores["c", "m"], scores["d", "m"]) == approx((2 / 3, 1 / 3))
    with pytest.raises(KeyError, match="z"):
        nx.betweenness_centrality_subset(graph, "z", "t", backend="gpubridge")


@pytest.mark.parametrize("weight", ["zero", "lost", lambda *_: 1])
def test_it_declines_what_it_cannot_do(weight):
    graph = nx.complete_graph(3)
    graph.add_edge(1, 2, zero=0, lost=1e-30)
    with pytest.raises(NotImplementedError):
        nx.betweenness_centrality(graph, weight=weight, backend="gpubridge")


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_louvain_gives_networkx_partition_where_no_gains_tie(kind):
    for seed in range(60):
        rng, graph = random.Random(seed), kind()
        graph.add_nodes_from(rng.sample([*"abcdef", *range(50), (1, 2)], rng.randint(1, 57)))
        for _ in range(rng.randint(0, 3 * len(graph))):
            graph.add_edge(*rng.choices(list(graph), k=2), w=rng.random())
        how = rng.choice([{}, {"threshold": 0.2}, {"max_level": 1}, {"resolution": 2.5}])
        ours = nx.community.louvain_communities(graph, "w", seed=seed, backend="gpubridge", **how)
        theirs = nx.community.louvain_communities(graph, "w", seed=seed, **how)
        assert ours == [
            piece
            for part in theirs
            for piece in nx.connected_components(nx.restricted_view(graph, set(graph) - part, []))
        ]


def test_leiden_counts_loops_and_zero_weights_and_heeds_max_level():
    leiden = functools.partial(nx.community.leiden_communities, seed=0, backend="gpubridge")
    graph = nx.path_graph(3)
    assert leiden(graph) == [{0, 1, 2}]
    graph.add_weighted_edges_from([(0, 0, 9), (2, 2, 9), (1, 2, 2), (2, 3, 0)])
    assert leiden(graph) == [{0}, {1, 2}, {3}]
    assert leiden(nx.Graph()) == []
    counts = [len(leiden(nx.path_graph(400), max_level=level)) for level in (1, 2, None)]
    assert counts[0] > counts[1] > counts[2] > 15
    with pytest.raises(ValueError, match="max_level"):
        leiden(graph, max_level=0)


@pytest.mark.parametrize(
    ("graph", "how"),
    [
        (nx.DiGraph([(0, 1)]), {}),
        (nx.Graph([(0, 1), (1, 1, {"weight": -1})]), {}),
        (nx.Graph([(0, 1)]), {"resolution": -1}),
    ],
)
def test_louvain_declines_what_it_would_answer_differently(graph, how):
    with pytest.raises(NotImplementedError):
        nx.community.louvain_communities(graph, backend="gpubridge", **how)


@pytest.mark.parametrize(
    ("modules", "least"),
    [
        (["centrality.tests.test_betweenness_centrality" + end for end in ("", "_subset")], 76),
        (["centrality.tests.test_group"], 20),
        (["community.tests.test_louvain", "community.tests.test_leiden"], 22),
    ],
)
@pytest.mark.slow
def test_networkx_own_tests_pass(tmp_path, modules, least):
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "-p",
            "no:cacheprovider",
            "--pyargs",
            *(f"networkx.algorithms.{module}" for module in modules),
        ],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "gpubridge", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-3000:]
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) >= least


def test_importing_networkx_does_not_import_the_package():
    code = "import sys, networkx as nx; print('gpubridge' in nx.betweenness_centrality.backends, {'gpubridge', 'pandas'} & set(sys.modules))"
    assert python(code).stdout == "True set()\n"

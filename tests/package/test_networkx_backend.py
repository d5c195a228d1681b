import itertools
import os
import random
import re
import subprocess
import sys

import networkx as nx
import pytest
from pytest import approx
from support.graphs import python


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


@pytest.mark.parametrize("weight", ["zero", "lost", lambda *_: 1])
def test_it_declines_what_it_cannot_do(weight):
    graph = nx.complete_graph(3)
    graph.add_edge(1, 2, zero=0, lost=1e-30)
    with pytest.raises(NotImplementedError):
        nx.betweenness_centrality(graph, weight=weight, backend="gpubridge")


def test_networkx_own_tests_pass(tmp_path):
    tests = "networkx.algorithms.centrality.tests.test_betweenness_centrality"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs", tests],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "gpubridge", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-3000:]
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) > 50


def test_importing_networkx_does_not_import_the_package():
    code = "import sys, networkx as nx; print('gpubridge' in nx.betweenness_centrality.backends, {'gpubridge', 'pandas'} & set(sys.modules))"
    assert python(code).stdout == "True set()\n"

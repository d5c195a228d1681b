"""Standard errors, and sampling to a precision."""

import networkx as nx
import numpy as np
import pytest
from support.graphs import assert_same_scores, data_file, karate

import gpubridge as gb

SOCIAL = gb.as_graph(nx.barabasi_albert_graph(4000, 2, seed=0))


@pytest.mark.parametrize("name", ["PGPgiantcompo.graph", "ca-CondMat.txt.gz"])
def test_two_standard_errors_cover_the_top_100(name):
    graph = gb.read_graph(data_file(name))
    top = gb.bridgeness(graph).bridgeness.nlargest(100)
    samples = [gb.bridgeness(graph, k=1024, seed=seed).loc[top.index] for seed in range(5)]
    assert np.mean([abs(s.bridgeness - top) <= 2 * s.bridgeness_se for s in samples]) >= 0.85


@pytest.mark.parametrize("measure", [gb.bridgeness, gb.edge_bridgeness])
def test_precision_is_reached_and_costs_more_the_finer_it_is(measure):
    used = []
    for precision in (0.2, 0.08):
        scores = measure(SOCIAL, precision=precision, seed=0)
        top = scores.nlargest(100, "bridgeness")
        assert (top.bridgeness_se / top.bridgeness).median() <= precision
        used.append(scores.attrs["sources"])
    assert used[0] < used[1] < SOCIAL.n_nodes


def test_a_precision_out_of_reach_becomes_exact(backend):
    graph = nx.barabasi_albert_graph(300, 1, seed=0)
    scores = gb.bridgeness(graph, precision=1e-6, seed=0, backend=backend)
    assert scores.attrs["exact"]
    assert not scores.bridgeness_se.any()
    assert_same_scores(scores.iloc[:, :4], gb.bridgeness(graph))


def test_one_source_tells_nothing_of_the_error_or_of_itself():
    scores = gb.bridgeness(karate(), k=1, seed=0)
    assert scores.betweenness_se.isna().all()
    assert scores.betweenness.isna().sum() == 1

"""Draws, and the standard errors of a sample of sources."""

import numpy as np
import pytest
from support.graphs import data_file, karate

import gpubridge as gb
from gpubridge.measures.pair_stream import PairStream
from gpubridge.measures.sampling import draw_key


@pytest.mark.parametrize("name", ["PGPgiantcompo.graph", "ca-CondMat.txt.gz"])
def test_two_standard_errors_cover_the_top_100(name):
    graph = gb.read_graph(data_file(name))
    top = gb.bridgeness(graph).bridgeness.nlargest(100)
    samples = [gb.bridgeness(graph, k=1024, seed=seed).loc[top.index] for seed in range(5)]
    assert np.mean([abs(s.bridgeness - top) <= 2 * s.bridgeness_se for s in samples]) >= 0.85


def test_one_source_tells_nothing_of_the_error_or_of_itself():
    scores = gb.bridgeness(karate(), k=1, seed=0)
    assert scores.betweenness_se.isna().all()
    assert scores.betweenness.isna().sum() == 1


def test_a_pair_depends_on_the_seed_and_its_number_alone():
    whole = PairStream(1000).draw(draw_key(0), 0, 50)
    assert whole[:3].tolist() == [[92, 878], [6, 399], [195, 805]]
    for start, stop in [(0, 1), (1, 2), (7, 50), (20, 33), (9, 9)]:
        assert (PairStream(1000).draw(draw_key(0), start, stop) == whole[start:stop]).all()
    assert (PairStream(1000).draw(draw_key(1), 0, 50) != whole).mean() > 0.9
    assert PairStream(1000).count_starts(draw_key(0), 50) == len(set(whole[:, 0]))


def test_all_pairs_of_different_nodes_are_equally_likely():
    counts = np.zeros((5, 5))
    np.add.at(counts, tuple(PairStream(5).draw(draw_key(0), 0, 200_000).T), 1)
    np.testing.assert_allclose(counts, 10_000 * (1 - np.eye(5)), rtol=0.04)

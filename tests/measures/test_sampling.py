"""Draws, and the standard errors of a sample of sources."""

import numpy as np
import pytest
from scipy.stats import chisquare
from support.graphs import data_file, karate

import gpubridge as gb
from gpubridge.measures.pair_stream import STRATIFIED, PairStream
from gpubridge.measures.seeds import draw_key
from gpubridge.measures.strata import stratified_words


@pytest.mark.parametrize("name", ["PGPgiantcompo.graph", "ca-CondMat.txt.gz"])
@pytest.mark.slow
def test_two_standard_errors_cover_the_top_100(name):
    graph = gb.read_graph(data_file(name))
    top = gb.bridgeness(graph).bridgeness.nlargest(100)
    samples = [gb.bridgeness(graph, k=1024, seed=seed).loc[top.index] for seed in range(5)]
    assert np.mean([abs(s.bridgeness - top) <= 2 * s.bridgeness_se for s in samples]) >= 0.85


def test_one_source_tells_nothing_of_the_error_or_of_itself():
    scores = gb.bridgeness(karate(), k=1, seed=0)
    assert scores.betweenness_se.isna().all()
    assert scores.betweenness.isna().sum() == 1


@pytest.mark.parametrize(
    ("key", "first"),
    [
        (draw_key(0), [[938, 377], [348, 985], [592, 555]]),
        (draw_key(0) - STRATIFIED, [[92, 878], [6, 399], [195, 805]]),
    ],
    ids=["today", "format 2"],
)
def test_a_pair_depends_on_the_seed_and_its_number_alone(key, first):
    """Stored checkpoints go on with these very pairs."""
    whole = PairStream(1000).draw(key, 0, 40_000)
    assert whole[:3].tolist() == first
    for start, stop in [(0, 1), (1, 2), (7, 50), (20, 33), (9, 9), (3, 39_000)]:
        assert (PairStream(1000).draw(key, start, stop) == whole[start:stop]).all()
    assert (PairStream(1000).draw(key + 1, 0, 40_000) != whole).mean() > 0.9
    assert PairStream(1000).count_starts(key, 50) == len(set(whole[:50, 0]))


def test_all_pairs_of_different_nodes_are_drawn_about_equally_often():
    counts = np.zeros((5, 5))
    np.add.at(counts, tuple(PairStream(5).draw(draw_key(0), 0, 200_000).T), 1)
    np.testing.assert_allclose(counts, 10_000 * (1 - np.eye(5)), rtol=0.003)


@pytest.mark.parametrize("number", [0, 1, 12_345, 2**33 + 5])
def test_each_pair_by_itself_is_uniform_so_that_estimates_are_unbiased(number):
    drawn = [PairStream(4).draw(STRATIFIED + key, number, number + 1) for key in range(900)]
    counts = np.unique(np.concatenate(drawn), axis=0, return_counts=True)[1]
    assert len(counts) == 12
    assert chisquare(counts).pvalue > 0.001


def test_every_box_of_the_right_area_holds_one_point():
    points = stratified_words(7, 1024, 2048) >> 54
    for digits in range(11):
        boxes = set(zip(points[:, 0] >> 10 - digits, points[:, 1] >> digits, strict=True))
        assert len(boxes) == 1024


@pytest.mark.parametrize(("block", "at_most"), [(1, 1.25), (32, 0.3)])
def test_strata_do_no_harm_without_order_and_help_with_it(block, at_most):
    """The errors are those of independent pairs, so they must not be too small."""
    coarse = np.random.default_rng(0).random((256 // block, 256 // block))
    shares = np.kron(coarse, np.ones((block, block)))
    draws = (PairStream(256).draw(draw_key(seed), 0, 300) for seed in range(400))
    means = [shares[tuple(pairs.T)].mean() for pairs in draws]
    assert np.var(means) < at_most * shares.var() / 300

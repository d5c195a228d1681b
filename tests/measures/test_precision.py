"""Sampling to a precision: the choice of sampler, honest errors, and when a run ends."""

import _thread
import itertools
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import oracle
from support.graphs import assert_same_scores, data_file, grid, karate

import gpubridge as gb
from gpubridge import machine
from gpubridge.measures import scoring
from gpubridge.measures.job import job_of
from gpubridge.measures.options import PathOptions
from gpubridge.measures.pair_stream import PairStream
from gpubridge.measures.samples.pairs import FixedPairs

SOCIAL = gb.as_graph(nx.barabasi_albert_graph(4000, 2, seed=0))
SAMPLERS = ["pairs", "sources", "balanced"]


def size_of(scores):
    return scores.attrs["pairs"] or scores.attrs["sources"]


def median_error(scores, top=100, by="bridgeness"):
    highest = scores.nlargest(top, by)
    return (highest[f"{by}_se"] / highest[by]).median()


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("measure", [gb.bridgeness, gb.edge_bridgeness, gb.betweenness])
def test_precision_is_reached_and_costs_more_the_finer_it_is(measure, sampler):
    by, sizes = "betweenness" if measure is gb.betweenness else "bridgeness", []
    for precision in (0.2, 0.08):
        scores = measure(SOCIAL, precision=precision, sampler=sampler, seed=0)
        assert precision / 2 < median_error(scores, by=by) <= precision
        assert (scores.attrs["sampler"], scores.attrs["exact"]) == (sampler, False)
        assert 0 < scores.attrs["sources"] <= min(size_of(scores), SOCIAL.n_nodes)
        sizes.append(size_of(scores))
    assert sizes[0] < sizes[1]


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_top_says_how_many_scores_are_judged(sampler):
    sizes = []
    for top in (5, 100, 400):
        scores = gb.bridgeness(SOCIAL, precision=0.1, top=top, sampler=sampler, seed=0)
        assert median_error(scores, top) <= 0.1
        sizes.append(size_of(scores))
    assert sizes[0] < sizes[1] < sizes[2]


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["bridgeness", "edge_bridgeness", "betweenness"])
def test_a_sample_of_every_pair_once_is_scaled_to_the_exact_scores(
    monkeypatch, name, directed, normalized
):
    for seed in range(6):
        nodes, rows = oracle.random_case(seed, weighted=seed % 2)
        frame = pd.DataFrame(rows, columns=["src", "dst", "w"]).astype({"w": float})
        graph = gb.as_graph(frame, nodes=nodes, directed=directed, weight="w")
        options = PathOptions(normalized=normalized, exclude="source" if seed % 3 else "both")
        every = np.array(list(itertools.permutations(nodes, 2)))
        monkeypatch.setattr(PairStream, "draw", lambda *_, every=every: every)
        scores = scoring.measure(name, job_of(graph, options), FixedPairs(0, len(every))).scores
        exact = scoring.measure(name, job_of(graph, options)).scores
        assert_same_scores(scores[exact.columns], exact)
        for column in {"betweenness", "bridgeness"} & set(exact):
            assert (scores[f"{column}_se"][exact[column] > 0] > 0).all()


@pytest.mark.parametrize(
    ("graph", "precision", "expected"),
    [
        (SOCIAL, 0.1, "pairs"),
        (grid(70), 0.05, "balanced"),
        (grid(200), 0.07, "balanced"),
        (SOCIAL, 0.003, "exact"),
        (karate(), 0.2, "exact"),
        ([(v % 7, v) for v in range(1, 50_000)], 0.2, "exact"),  # nearly all leaves
    ],
)
def test_auto_takes_what_is_cheapest(graph, precision, expected):
    scores = gb.bridgeness(graph, precision=precision, seed=0)
    if expected == "exact":
        assert (scores.attrs["exact"], scores.attrs["pairs"]) == (True, 0)
        assert_same_scores(scores.iloc[:, :4], gb.bridgeness(graph))
    else:
        forced = gb.bridgeness(graph, precision=precision, seed=0, sampler=expected)
        assert scores.attrs == forced.attrs
        assert_same_scores(scores, forced)


@pytest.mark.parametrize("sampler", ["auto", "sources", "balanced"])
def test_a_precision_out_of_reach_becomes_exact(backend, sampler):
    graph = nx.barabasi_albert_graph(300, 1, seed=0)
    scores = gb.bridgeness(graph, precision=1e-6, sampler=sampler, seed=0, backend=backend)
    assert scores.attrs["exact"]
    assert not scores.bridgeness_se.any()
    assert_same_scores(scores.iloc[:, :4], gb.bridgeness(graph))


@pytest.mark.parametrize(
    "seed", [lambda: 5, lambda: -5, lambda: random.Random(5), lambda: np.random.default_rng(5)]
)
def test_a_seed_gives_one_result_on_any_threads(seed):
    one, three = (gb.bridgeness(SOCIAL, precision=0.1, seed=seed(), threads=n) for n in (1, 3))
    assert one.attrs == three.attrs
    assert_same_scores(one, three)
    assert not one.equals(gb.bridgeness(SOCIAL, precision=0.1))


@pytest.mark.parametrize(
    ("graph", "sampler"),
    [
        (SOCIAL, "pairs"),
        (nx.connected_watts_strogatz_graph(2500, 4, 0.02, seed=0), "pairs"),
        (SOCIAL, "sources"),
    ],
)
def test_two_standard_errors_cover_the_truth(graph, sampler):
    graph = gb.as_graph(graph)
    exact = gb.bridgeness(graph).bridgeness.nlargest(2000)
    samples = [gb.bridgeness(graph, precision=0.1, sampler=sampler, seed=s) for s in range(12)]
    off = np.array([((s.bridgeness - exact) / s.bridgeness_se)[exact.index] for s in samples])
    for ranks in (off[:, :100], off[:, 100:]):
        assert (abs(ranks) <= 2).mean() >= 0.9
    least = 0.6 if sampler == "pairs" else 0.8  # strata leave less error than is stated
    assert least < off[:, :100].std() < 1.2  # nor are the top's errors far too wide


def test_stopping_on_one_scores_error_does_not_bias_it():
    """Only the two middle nodes score, and few pairs are joined at all."""
    graph = gb.as_graph([(0, 1), (1, 2), (2, 3)], nodes=range(30))
    options = {"precision": 0.5, "top": 1, "sampler": "pairs"}
    runs = pd.DataFrame(gb.betweenness(graph, seed=seed, **options).loc[1] for seed in range(150))
    assert runs.betweenness.mean() == pytest.approx(2, rel=0.03)
    assert runs.betweenness.std() < runs.betweenness_se.mean() < 0.1 * 2


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("measure", [gb.bridgeness, gb.edge_bridgeness])
def test_an_error_is_0_only_where_the_score_is_certain(measure, directed, sampler):
    made = nx.gnm_random_graph(3000, 4500, seed=0, directed=directed)
    for first in range(3000, 3100, 5):  # small pieces, which a sample easily misses
        nx.add_path(made, range(first, first + 5))
    graph = gb.as_graph(made)
    scores, exact = measure(graph, precision=0.3, sampler=sampler, seed=0), measure(graph)
    for name in ("betweenness", "bridgeness"):
        certain = scores[f"{name}_se"] == 0
        assert scores[name][certain].tolist() == pytest.approx(exact[name][certain].tolist())
    assert certain.any()
    is_missed = (scores.bridgeness == 0) & (exact.bridgeness > 0)
    assert is_missed.any() or sampler == "balanced"  # which solves the pieces


@pytest.mark.parametrize("sampler", ["auto", *SAMPLERS])
@pytest.mark.parametrize(
    "graph",
    [
        nx.star_graph(5000),
        nx.complete_graph(60),
        nx.caveman_graph(600, 4),
        nx.windmill_graph(500, 5),
        nx.empty_graph(3000),
        nx.path_graph(2),
    ],
)
@pytest.mark.filterwarnings("ignore:all scores are 0")
def test_a_top_of_zeros_ends(graph, sampler):
    def give_up(done, total):
        assert total < 5_000_000

    scores = gb.bridgeness(graph, precision=0.05, sampler=sampler, seed=0, progress=give_up)
    assert not scores.bridgeness.any()


@pytest.mark.parametrize("sampler", ["auto", "pairs"])
def test_a_top_that_barely_scores_turns_exact_early(sampler):
    graph, counts = gb.read_graph(data_file("facebook_combined.txt.gz")), []
    scores = gb.bridgeness(
        graph, precision=0.03, sampler=sampler, seed=0, progress=lambda n, _: counts.append(n)
    )
    assert scores.attrs["exact"]
    assert counts[-1] < 2 * graph.n_nodes


def test_a_lost_length_is_judged_by_sources_unless_another_sampler_is_asked_for():
    """The short arc is the first of every path that takes it, so no source loses it."""
    rows = [(a, b, 1 + (a + b) % 3) for a, b in nx.random_regular_graph(3, 2000, seed=0).edges]
    rows += [(b, a, w) for a, b, w in rows] + [(-1 - v, v, 1e-30) for v in range(300)]
    graph = gb.as_graph(rows, weight="weight", directed=True)
    assert gb.bridgeness(graph, precision=0.3, seed=0).attrs["sampler"] == "sources"
    for sampler in ("pairs", "balanced"):
        with pytest.raises(gb.InputError, match=r"edge -\d+ -> \d+ is so short"):
            gb.bridgeness(graph, precision=0.3, seed=0, sampler=sampler)


def test_short_of_memory_pairs_take_fewer_threads_and_then_are_refused(monkeypatch):
    options = {"precision": 0.2, "sampler": "pairs", "seed": 0, "threads": 4}
    roomy = gb.bridgeness(SOCIAL, **options)
    assert_same_scores(gb.bridgeness(SOCIAL, memory_limit="1.2MB", **options), roomy)
    with pytest.raises(gb.MemoryLimitError, match="one pair at a time needs 1.* MB"):
        gb.bridgeness(SOCIAL, memory_limit="0.5MB", **options)
    monkeypatch.setattr(machine, "available_memory", lambda: 10**6)
    with pytest.raises(gb.MemoryLimitError):
        gb.bridgeness(grid(400), **options)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_pairs_in_the_middle_of_a_stage(threads):
    seen = []

    def press_ctrl_c(done, total):
        seen.append((done, total))
        if total > 1000:
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        gb.bridgeness(
            grid(300), precision=0.05, sampler="pairs", threads=threads, progress=press_ctrl_c
        )
    assert seen[-1][0] < seen[-1][1] / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 0.1, "sampler": "paths"}, "sampler must be one of 'auto', 'sources', 'pa"),
        ({"k": 5, "sampler": "pairs"}, "k draws sources"),
        ({"sources": [0], "sampler": "pairs"}, "needs a precision"),
        ({"sampler": "pairs"}, "needs a precision"),
        ({"sampler": "sources"}, "needs a precision"),
        ({"precision": 0.1, "top": 0}, "top must be a whole number of at least 1, not 0"),
        ({"precision": 0.1, "top": 2.5}, "top must be a whole number"),
        ({"precision": 0.1, "top": "every"}, "or 'all', not 'every'"),
        ({"top": 10}, "give precision too"),
        ({"top": "all", "k": 5, "sampler": "balanced"}, "give precision too"),
        ({"sampler": "balanced"}, "needs a precision to sample to, such as 0.05, or a number k"),
        ({"sampler": "balanced", "sources": [0]}, "needs a precision"),
        ({"sampler": "balanced", "k": 0}, "k must be a whole number of at least 1"),
        ({"precision": 0.1, "seed": "x"}, "seed must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.bridgeness(karate(), **options)


def test_the_errors_of_the_busiest_edges_hold_where_few_nodes_lie_behind_them():
    """A sample that has no source behind such an edge sees half of its paths, and little spread."""
    graph = gb.read_graph(data_file("ca-GrQc.txt"), directed=False)
    exact = gb.edge_betweenness(graph).betweenness.nlargest(100)
    found = gb.edge_betweenness(graph, precision=0.1, sampler="sources", seed=0).loc[exact.index]
    assert not found.attrs["exact"]
    assert (abs(found.betweenness - exact) < 4.5 * found.betweenness_se).all()

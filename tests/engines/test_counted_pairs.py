"""`targets`, `node_weight` and `cutoff`, alone and together, against the oracle on every engine."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from support import oracle
from support.counted import Case
from support.graphs import assert_same_scores, foldable, grid

import gpubridge as gb
from gpubridge.engines import Resources, Task
from gpubridge.engines.select import make_engine, make_pair_engine
from gpubridge.measures.job import job_of
from gpubridge.measures.options import PathOptions


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_scores(backend, directed, weighted):
    for seed in range(64 if backend == "cpu" else 8):
        Case.random(seed, directed, weighted).check(backend=backend)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.filterwarnings("ignore:all scores are 0")
def test_graphs_full_of_trees_and_twins(backend, weighted):
    for seed in range(96 if backend == "cpu" else 8):
        whole, rng = foldable(seed)
        rows = [(a, b, Fraction(rng.choice([1, 2, 5]) if weighted else 1)) for a, b in whole.edges]
        Case(seed, sorted(whole), rows, False, weighted, may_cut=False).check(backend=backend)


def engine_arguments(case, of_edges, exclude):
    job = job_of(case.graph, PathOptions(**case.options))
    return job, Task(of_edges, exclude == "both", squares=True, n_sources=len(case.nodes))


@pytest.mark.parametrize("weighted", [False, True])
def test_each_sources_share_is_squared_with_its_weight(backend, weighted):
    for seed in range(32 if backend == "cpu" else 8):
        case, of_edges = Case.random(seed, seed % 3 == 0, weighted), seed % 2 == 1
        job, task = engine_arguments(case, of_edges, "both")
        sums = make_engine(job.network, task, backend, Resources()).run(np.array(case.nodes), int)
        sums = sums if isinstance(sums, np.ndarray) else sums.get()
        by_source = case.by_source(of_edges, "both") / job.counted.unit
        expected = np.hstack([by_source.sum(axis=0), (by_source**2).sum(axis=0)])
        assert sums == approx(expected, rel=1e-10, abs=0), seed


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_a_pair_past_the_cutoff_adds_nothing(backend, directed, weighted):
    for seed in range(40 if backend == "cpu" else 3):
        case, of_edges = Case.random(seed, directed, weighted), seed % 2 == 1
        case.weights, case.targets, case.cutoff = None, None, case.some_distance()
        job, task = engine_arguments(case, of_edges, "both")
        sums = np.zeros((task.rows(job.network), 4))
        pairs = np.array(list(itertools.permutations(case.nodes, 2)))
        make_pair_engine(job.network, task, backend, Resources()).run(pairs, sums, int)
        assert sums[:, :2] == approx(case.by_source(of_edges, "both").sum(axis=0), rel=1e-11), seed


@pytest.mark.parametrize("measure", [gb.bridgeness, gb.edge_bridgeness])
@pytest.mark.parametrize("weighted", [False, True])
def test_small_searches_on_a_gpu_go_by_their_lists(emulate, measure, weighted):
    gpu, streets = emulate("Deep"), grid(24)
    lengths = np.random.default_rng(0).choice([1, 1, 2, 7], len(streets))
    graph = gb.as_graph(
        np.column_stack([streets, lengths]), src=0, dst=1, weight=2 if weighted else None
    )
    options = {"cutoff": 4, "node_weight": {v: v % 5 for v in range(576)}, "k": 90, "seed": 0}
    found = measure(graph, backend="cuda", memory_limit="2MB", **options)
    assert_same_scores(found, measure(graph, backend="cpu", **options), 1e-6)
    assert gpu.launches["forget_visited"] > 1
    assert not gpu.launches["collect_nodes"] + gpu.launches["collect_edges"]


def test_a_cutoff_agrees_with_igraph_where_sources_share_sweeps():
    igraph = pytest.importorskip("igraph")
    rng = np.random.default_rng(0)
    streets = grid(60)[rng.random(7080) < 0.8]
    lengths = rng.integers(1, 9, len(streets))
    theirs = igraph.Graph(3600, streets)
    for weights, cutoff in ((None, 9), (lengths.tolist(), 30)):
        table = np.column_stack([streets, lengths])
        graph = gb.as_graph(table, src=0, dst=1, weight=weights and 2, nodes=range(3600))
        expected = theirs.betweenness(weights=weights, cutoff=cutoff)
        assert gb.bridgeness(graph, cutoff=cutoff).betweenness.tolist() == approx(expected)


def test_literal_values():
    path = nx.path_graph("abcde")
    people = {"a": 10, "b": 0, "c": 1, "d": 2, "e": 3}
    for options, betweenness, bridgeness in (
        ({"cutoff": 2}, [0, 1, 1, 1, 0], 0),
        ({"cutoff": 3.9}, [0, 2, 3, 2, 0], 0),
        ({"cutoff": 0}, [0] * 5, 0),
        ({"cutoff": np.inf}, [0, 3, 4, 3, 0], 1),
        ({"targets": ["e", "e"]}, [0, 0.5, 1, 1.5, 0], 0.5),
        ({"targets": iter([])}, [0] * 5, 0),
        ({"node_weight": people}, [0, 60, 50, 33, 0], 30),
        ({"node_weight": people, "sources": ["a"], "targets": ["d", "e"]}, [0, 25, 25, 15, 0], 15),
    ):
        scores = gb.bridgeness(path, **options)
        assert scores.betweenness.tolist() == betweenness
        assert scores.bridgeness.tolist() == [0, 0, bridgeness, 0, 0]


@pytest.mark.parametrize("unit", [1e-200, 0.1, 1, 3e200])
@pytest.mark.parametrize("invert", [False, True])
def test_a_cutoff_is_a_length_in_the_weights_own_unit(backend, unit, invert):
    for lengths, expected in (
        ([1, 2, 1], [0, 1, 1, 0]),
        ([1, 1, 1], [0, 2, 2, 0]),
        ([2, 2, 2], [0] * 4),
    ):
        weights = [1 / (x * unit) if invert else x * unit for x in lengths]
        rows = list(zip("abc", "bcd", weights, strict=True))
        scores = gb.betweenness(rows, weight=2, invert=invert, cutoff=3 * unit, backend=backend)
        assert scores.betweenness.tolist() == expected


def test_weights_far_apart_leave_no_trace_where_a_score_is_zero():
    tree, rng = nx.balanced_tree(3, 3), random.Random(0)
    for widest in (1e3, 1e12, 1e40):
        weights = {v: widest ** rng.random() for v in tree}
        rows = [(a, b, 1) for a, b in tree.edges]
        shares = {s: oracle.shares(rows, False, s, weights=weights) for s in tree}
        expected = [
            float(sum(shares[s][v][1] * Fraction(weights[s]) for s in tree)) / 2 for v in tree
        ]
        found = gb.bridgeness(tree, node_weight=weights).bridgeness
        assert found.tolist() == approx(expected, rel=1e-11, abs=0)

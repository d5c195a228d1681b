"""What only the CPU engine has: widths, threads and memory plans."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import shortest_path
from support.graphs import assert_same_scores, column, grid

import gpubridge as gb
from gpubridge.engines import Network, Resources, Task
from gpubridge.engines.cpu import plan
from gpubridge.engines.cpu.layout import Layout

SOCIAL = nx.powerlaw_cluster_graph(700, 2, 0.4, seed=1)
SOCIAL.add_edges_from((v, 700 + v) for v in range(0, 700, 3))


@pytest.mark.parametrize("width", plan.WIDTHS)
def test_every_width_and_thread_count_agrees(monkeypatch, width):
    expected = [
        measure(SOCIAL, k=500, seed=0, threads=1) for measure in (gb.bridgeness, gb.edge_bridgeness)
    ]
    monkeypatch.setattr(plan, "_best_width", lambda *_: width)
    monkeypatch.setattr(plan, "_ARC_VISITS_A_THREAD", 1)
    for measure, scores in zip((gb.bridgeness, gb.edge_bridgeness), expected, strict=True):
        assert_same_scores(measure(SOCIAL, k=500, seed=0, threads=3), scores, 1e-6)


def test_weighted_scores_equal_networkx():
    graph = SOCIAL.subgraph(range(250)).copy()
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: int(10 ** rng.uniform(0, 6)) for edge in graph.edges}, "w")
    assert column(gb.betweenness(graph, weight="w")) == approx(
        nx.betweenness_centrality(graph, weight="w", normalized=False)
    )


def test_sums_match_the_distances_where_counts_overflow():
    graph, sources = gb.as_graph(grid(600)), [0, 599, 180_300]
    rows, columns = np.divmod(np.arange(600 * 600), 600)
    distance = np.concatenate([abs(rows - s // 600) + abs(columns - s % 600) for s in sources])
    scores = gb.bridgeness(graph, sources=sources)
    assert scores.betweenness.sum() == approx(np.maximum(distance - 1, 0).sum() / 2)
    assert scores.bridgeness.sum() == approx(np.maximum(distance - 3, 0).sum() / 2)


def test_sums_match_the_distances():
    distance = shortest_path(nx.to_scipy_sparse_array(SOCIAL, format="csr").toarray())
    scores = gb.bridgeness(SOCIAL)
    assert scores.betweenness.sum() == approx(np.maximum(distance - 1, 0).sum() / 2)
    assert scores.bridgeness.sum() == approx(np.maximum(distance - 3, 0).sum() / 2)


@pytest.mark.parametrize("limit", ["600kB", "900kB", "2MB"])
def test_a_memory_limit_changes_no_score(limit):
    assert_same_scores(gb.bridgeness(grid(40), memory_limit=limit), gb.bridgeness(grid(40)))


def test_many_cores_get_narrower_batches_then_fewer_threads():
    pairs = grid(80)
    layout = Layout(Network(6400, pairs[:, 0], pairs[:, 1], False))
    plans = [
        plan.make_plan(layout, Task(n_sources=6400), False, Resources(64, megabytes * 10**6))
        for megabytes in (2000, 200, 20)
    ]
    assert [(p.width, p.threads == 64) for p in plans] == [(32, True), (8, True), (1, False)]
    with pytest.raises(gb.MemoryLimitError, match="needs .* but only 100 KB"):
        gb.bridgeness(pairs, memory_limit="100kB")

"""The pair kernel gives the CPU's sums and counts the CPU's work."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from emulator import fake_cudf
from support import oracle
from support.gpu import hub_graph, joined, two_routes
from support.graphs import assert_same_scores, grid

import gpubridge as gb
from gpubridge.engines import Resources, Task
from gpubridge.engines.select import make_pair_engine
from gpubridge.measures.lengths import network_of


def feed(backend, graph, pairs, task, memory_limit=None):
    network, done = network_of(graph), []
    engine = make_pair_engine(network, task, backend, Resources(memory_limit=memory_limit))
    sums = np.zeros((task.rows(network), 4))
    work = engine.run(np.array(pairs), sums, done.append)
    assert (engine.name, sum(done)) == (backend, len(pairs))
    return sums, work


def matches_cpu(graph, pairs, of_edges, exclude_targets=True, memory_limit=None):
    task = Task(of_edges, exclude_targets, squares=True)
    sums, work = feed("cuda", graph, pairs, task, memory_limit)
    expected, expected_work = feed("cpu", graph, pairs, task)
    np.testing.assert_allclose(sums, expected, rtol=1e-10, atol=1e-100)
    assert work == expected_work


def random_pairs(graph, count):
    return np.random.default_rng(0).integers(graph.n_nodes, size=(count, 2))


@pytest.mark.parametrize("exclude", ["both", "source"])
@pytest.mark.parametrize("of_edges", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_every_pair_once_equals_the_oracle(any_gpu, tune, directed, of_edges, exclude):
    any_gpu()
    tune(threads=32)
    for seed in range(3):
        nodes, rows = oracle.random_case(seed, weighted=False)
        graph = gb.as_graph([row[:2] for row in rows], nodes=nodes, directed=directed)
        items = graph.nodes.tolist()
        if of_edges:
            items = list(map(tuple if directed else frozenset, graph.edges().to_numpy().tolist()))
        shares = [oracle.shares(rows, directed, source, of_edges, exclude) for source in nodes]
        expected = np.array([[share[item] for item in items] for share in shares], float).sum(
            axis=0
        )
        pairs = list(itertools.product(range(len(nodes)), repeat=2))
        sums, _ = feed("cuda", graph, pairs, Task(of_edges, exclude == "both", squares=True))
        np.testing.assert_allclose(sums[:, :2], expected, atol=1e-11)


@pytest.mark.parametrize("of_edges", [False, True])
@pytest.mark.parametrize("first_room", [8, 4096])
@pytest.mark.parametrize(
    "graph",
    [hub_graph(), hub_graph(directed=True), grid(14), nx.gnm_random_graph(400, 300, seed=0)],
    ids=["hubs", "directed", "grid", "pieces"],
)
def test_rooms_of_any_size(any_gpu, tune, graph, first_room, of_edges):
    any_gpu()
    tune(first_room=first_room)
    graph = gb.as_graph(graph)
    matches_cpu(graph, random_pairs(graph, 60), of_edges)


def test_more_links_than_nodes_outgrow_a_room(any_gpu, tune):
    any_gpu()
    tune(first_room=1000)
    graph = gb.as_graph(joined([[80], range(40), range(40, 80), [81]]))
    matches_cpu(graph, [graph.nodes.get_indexer([80, 81])], of_edges=True)


def test_launches_end_when_their_budget_is_spent(emulate, tune):
    gpu = emulate()
    tune(arcs_a_launch=1)
    graph = gb.as_graph(hub_graph())
    matches_cpu(graph, random_pairs(graph, 100), False, exclude_targets=False)
    assert gpu.launches["score_pairs"] >= 100 // 16


@pytest.mark.parametrize("of_edges", [False, True])
def test_counts_past_a_float_on_either_half_of_the_way(any_gpu, tune, of_edges):
    any_gpu()
    tune(threads=32, first_room=1 << 16)
    graph = gb.as_graph([*two_routes(360), ("t", "u")])
    pairs = [graph.nodes.get_indexer(ends) for ends in (["s", "t"], ["u", "early 600 0"])]
    matches_cpu(graph, pairs, of_edges, memory_limit=5_000_000)  # so that they share a room


def test_memory_follows_what_a_search_visits(emulate):
    gpu = emulate()
    graph = gb.as_graph(nx.barabasi_albert_graph(30_000, 2, seed=0))
    matches_cpu(graph, random_pairs(graph, 64), of_edges=False)
    assert gpu.peak < 16 * 20 * graph.n_nodes + 100 * graph.n_edges
    matches_cpu(graph, random_pairs(graph, 8), of_edges=False, memory_limit=6_000_000)
    with pytest.raises(gb.MemoryLimitError, match="one pair at a time"):
        matches_cpu(graph, random_pairs(graph, 8), of_edges=False, memory_limit=3_000_000)


@pytest.mark.parametrize("backend_name", ["auto", "cuda"])
def test_precision_on_a_frame_never_copies_the_graph(emulate, tune, backend_name):
    gpu = emulate()
    tune(threads=32)
    host = pd.DataFrame(list(nx.barabasi_albert_graph(3000, 2, seed=0).edges), columns=["a", "b"])
    options = {"precision": 0.5, "seed": 0, "src": "a", "dst": "b"}  # a guess looks at some rows
    scores = gb.bridgeness(fake_cudf.DataFrame(host), backend=backend_name, **options)
    assert max(gpu.host_copies) < 20
    expected = gb.bridgeness(host, backend="cpu", **options)
    assert scores.attrs == expected.attrs | {"backend": "cuda", "cpu_sources": 0}
    assert scores.attrs["sampler"] == "pairs"
    assert_same_scores(scores.to_pandas(), expected)


@pytest.mark.parametrize("sampler", ["pairs", "sources"])
def test_a_sample_moves_to_the_gpu_once_it_is_large(emulate, tune, monkeypatch, sampler):
    gpu, used = emulate(), []
    tune(threads=32)
    small_work = {"pairs": 50_000, "sources": 300 * 3000}[sampler]
    monkeypatch.setattr("gpubridge.engines.select.SMALL_WORK", small_work)
    graph = gb.as_graph(nx.barabasi_albert_graph(1000, 2, seed=0))
    options = {"precision": 0.4 if sampler == "pairs" else 0.1, "sampler": sampler, "seed": 0}
    scores = gb.bridgeness(graph, progress=lambda *_: used.append(bool(gpu.launches)), **options)
    assert (used[0], used[-1], scores.attrs["cpu_sources"]) == (False, True, 0)
    assert_same_scores(scores, gb.bridgeness(graph, backend="cpu", **options), 1e-6)

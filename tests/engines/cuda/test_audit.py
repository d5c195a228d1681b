"""A device that passed its self-check and then goes wrong never gets its numbers returned."""

import sys

import networkx as nx
import numpy as np
import pytest
from emulator import fake_cugraph, fake_cupy, fake_pylibcugraph
from support.gpu import hub_graph
from support.graphs import assert_same_scores, grid, karate

import gpubridge as gb
from gpubridge.engines import Task
from gpubridge.engines.cuda import audit
from gpubridge.measures.lengths import network_of

PAIRS = {"precision": 0.9, "sampler": "pairs", "seed": 0}


@pytest.fixture(autouse=True)
def every_graph_is_large(monkeypatch):
    monkeypatch.setattr("gpubridge.engines.select.SMALL_WORK", 0)


@pytest.mark.parametrize(
    ("mapping", "options", "old", "new"),
    [
        ("SmallWorld", {}, "level.depth > 1", "level.depth > 0"),
        ("Deep", {}, "share * search.paths[head].y);", "share * search.paths[head].y * 1.0001);"),
        ("Deep", {}, "== 0 && atomicCAS", "== 7 && atomicCAS"),
        (None, {"weight": "weight"}, "onward.x + onward.y;\n    search", "onward.y;\n    search"),
        (
            None,
            {"weight": "weight"},
            "if (offered >= dag.distance[head] ||",
            "if (is_reached(dag.distance[head]) ||",
        ),
        (None, PAIRS, "hop == 1 ||", "hop == 0 ||"),
    ],
    ids=["local", "share", "reaches nothing", "dependency", "distances", "pairs"],
)
def test_a_wrong_kernel_is_redone_or_refused(emulate, tune, mapping, options, old, new):
    def edit(code):
        assert old in code
        return code.replace(old, new)

    emulate(mapping, edit_source=edit)
    tune(threads=32)
    with pytest.warns(gb.BackendWarning, match="failed its audit.*using the CPU"):
        scores = gb.bridgeness(karate(), **options)
    assert scores.attrs["backend"] == "cpu"
    assert scores.attrs.get("cpu_sources") == (None if options is PAIRS else 34)
    assert_same_scores(scores, gb.bridgeness(karate(), backend="cpu", **options))
    with pytest.raises(gb.BackendError, match="failed its audit"):
        gb.bridgeness(karate(), backend="cuda", **options)


@pytest.mark.parametrize("damage", [lambda x: x * 0.999, lambda x: x * np.nan, lambda x: x * 0])
def test_wrong_numbers_from_cugraph_are_redone_by_our_kernels(emulate, monkeypatch, damage):
    emulate()
    shuffled = fake_cugraph._shuffled
    monkeypatch.setattr(
        fake_cugraph,
        "_shuffled",
        lambda name, values: shuffled(name, {node: damage(x) for node, x in values.items()}),
    )
    with pytest.warns(gb.BackendWarning, match="cuGraph failed.*audit.*using the CUDA kernels"):
        scores = gb.betweenness(karate())
    assert (scores.attrs["backend"], scores.attrs["cpu_sources"]) == ("cuda", 0)
    assert_same_scores(scores, gb.betweenness(karate(), backend="cpu"))
    with pytest.raises(gb.BackendError, match="failed its audit"):
        gb.betweenness(karate(), backend="cugraph")


def test_cugraph_never_gets_more_than_one_of_its_batches(emulate, monkeypatch):
    graph = gb.as_graph(grid(12))
    emulate(memory=64 * 144 * 40)
    assert_same_scores(
        gb.betweenness(graph, backend="cugraph"), gb.betweenness(graph, backend="cpu")
    )
    monkeypatch.setattr("gpubridge.engines.cuda.through_cugraph._sources_a_call", lambda _: 41)
    with pytest.raises(gb.BackendError, match="betweenness adds up to"):
        gb.betweenness(graph, backend="cugraph")


def test_cugraph_gets_no_more_sources_than_fit_in_what_is_free(emulate):
    gpu = emulate(memory=64 * 144 * 400)
    taken = fake_cupy.empty(int(0.9 * gpu.memory), dtype=np.uint8)
    scores = gb.betweenness(grid(12), backend="cugraph")
    assert_same_scores(scores, gb.betweenness(grid(12), backend="cpu"))
    assert gpu.peak > taken.size


@pytest.mark.parametrize("directed", [False, True])
def test_a_census_in_several_words_and_batches(any_gpu, directed):
    any_gpu()
    from gpubridge.engines.cuda.csr import uploaded
    from gpubridge.engines.cuda.reach import take_census

    made, sources = hub_graph(directed), np.arange(0, 700, 4)
    hops = np.array([d for s in sources for d in nx.shortest_path_length(made, s).values() if d])
    census = take_census(uploaded(network_of(gb.as_graph(made))), sources, at_once=130)
    assert census == (len(hops), (hops == 1).sum(), (hops == 2).sum(), hops.sum(), None)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[2, 1, 4, 1], [2, 0, 4, 0]], None),
        ([[5, 1, 4, 1], [-1, 0, 0, 0]], "negative or not finite"),
        ([[2, 1, np.inf, 1], [2, 0, 4, 0]], "negative or not finite"),
        (
            [[2, 1, 4, 1], [2.001, 0, 4, 0]],
            "betweenness adds up to 4.001, but the distances give 4",
        ),
        ([[2, 1, 4, 1], [2, 1, 4, 0]], "bridgeness adds up to 2"),
        ([[0.5, 1, 0, 0], [3.5, 0, 4, 0]], "above betweenness"),
        ([[2, 1, 5, 1], [2, 0, 4, 0]], "sums of squares"),
    ],
)
def test_each_rule(rows, message):
    one_two_and_four_hops = audit.Census(joined=3, one_hop=1, two_hops=1, hops=7)
    arguments = np.array(rows, float), Task(squares=True), one_two_and_four_hops
    if message is None:
        assert audit.check_sums(*arguments) is None
    else:
        with pytest.raises(gb.BackendError, match=message):
            audit.check_sums(*arguments)


def test_a_node_that_cugraphs_louvain_leaves_out_is_noticed(emulate, monkeypatch):
    emulate()
    whole = fake_pylibcugraph._by_modularity
    monkeypatch.setattr(
        fake_pylibcugraph, "_by_modularity", lambda *given: [a[1:] for a in whole(*given)[:2]]
    )
    with pytest.raises(gb.BackendError, match="one row for each node"):
        gb.louvain(karate(), backend="cugraph")
    monkeypatch.setattr(sys.modules["gpubridge.communities.louvain"], "SMALL_GRAPH_EDGES", 0)
    with pytest.warns(gb.BackendWarning, match="one row for each node.*using the CPU"):
        assert gb.louvain(karate()).attrs["backend"] == "cpu"

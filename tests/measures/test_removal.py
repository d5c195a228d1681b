import itertools
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from emulator import fake_cudf
from matplotlib.figure import Figure
from pytest import approx
from support import oracle
from support.graphs import assert_same_scores, edges, grid, karate

import gpubridge as gb
from gpubridge import plots
from gpubridge.engines import Removal, Resources
from gpubridge.engines.cpu.pairs.nearness import nearness_of_pairs
from gpubridge.measures import efficiency, removal
from gpubridge.measures.lengths import network_of


def random_removal(seed, directed, weighted):
    """A NetworkX graph, and some of its nodes or edges."""
    nodes, rows = oracle.random_case(seed, weighted, largest=16)
    graph = nx.empty_graph(nodes, nx.DiGraph if directed else nx.Graph)
    graph.add_weighted_edges_from((a, b, float(10 * w)) for a, b, w in rows if a != b)
    rng, items = random.Random(seed), list(graph.edges if seed % 2 else graph)
    return graph, rng.sample(items, rng.choice([len(items), rng.randint(1, len(items))]))


def by_networkx(graph, order):
    left, n, rows = graph.copy(), len(graph), []
    for item in [None, *order]:
        if item is not None:
            left.remove_edge(*item) if isinstance(item, tuple) else left.remove_node(item)
        distances = [d for _, to in nx.all_pairs_dijkstra_path_length(left) for d in to.values()]
        largest = max(map(len, nx.connected_components(left.to_undirected())), default=0)
        rows.append((largest, sum(1 / d for d in distances if d) / (n * (n - 1))))
    return np.array(rows)


def test_the_karate_club():
    curve = gb.removal_curve(karate(), [0, 33])
    assert curve.removed.tolist() == [0, 1, 2]
    assert curve.vertex.tolist() == [pd.NA, 0, 33]
    assert curve.largest_component.tolist() == [34, 27, 26]
    assert curve.efficiency.tolist() == approx([0.492008, 0.337374, 0.280036], abs=1e-6)
    assert curve.attrs["exact"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_sources_and_pairs_agree_with_networkx_at_every_step(directed, weighted):
    for seed in range(40):
        graph, order = random_removal(seed, directed, weighted)
        ours, expected = gb.as_graph(graph, weight="weight"), by_networkx(graph, order)
        curve = gb.removal_curve(ours, order)
        assert curve[["largest_component", "efficiency"]].to_numpy() == approx(expected), seed
        steps = Removal(network_of(ours), removal._order_of(ours, order).lasts, len(order))
        pairs, done = np.array(list(itertools.permutations(graph, 2))), []
        sums, _ = nearness_of_pairs(steps, pairs, Resources(), done.append)
        assert sums[:, 0] / len(pairs) / ours.lengths.min() == approx(expected[:, 1]), seed
        assert sum(done) == approx(len(pairs))


def test_a_hub_whose_row_is_looked_up_rather_than_scanned():
    graph = nx.star_graph(600)
    graph.add_edges_from([(601, 300), (601, 5), (602, 601), (603, 599), (604, 603)])
    graph = nx.relabel_nodes(graph, {0: 200, 200: 0})
    ours, order = gb.as_graph(graph), [(200, 5), (7, 200), (200, 400), (300, 200)]
    steps = Removal(network_of(ours), removal._order_of(ours, order).lasts, 4)
    pairs = ours.nodes.get_indexer([602, 604, 604, 602]).reshape(2, 2)
    sums, _ = nearness_of_pairs(steps, pairs, Resources(), lambda _: None)
    assert sums[:, 0].tolist() == approx([2 / 6] * 4 + [0])


def test_efficiency_is_in_the_callers_unit():
    path = edges("a-b:2 b-c:2")
    for frame, invert, expected in (
        (path, False, 1.25),
        (path, True, 5),
        (edges("a-b:1e-200 b-c:1e-100"), False, 1e200),
        (edges("a-b:4 b-c:1 a-b:2"), True, 6 + 1 + 6 / 7),
    ):
        curve = gb.removal_curve(frame, [], weight="weight", invert=invert)
        assert curve.efficiency.tolist() == approx([expected / 3])


@pytest.mark.parametrize(
    ("graph", "sampler"),
    [(nx.barabasi_albert_graph(2500, 2, seed=0), "pairs"), (grid(50), "sources")],
)
def test_a_sample_holds_its_errors_and_never_rises(graph, sampler):
    graph = gb.as_graph(graph)
    order = gb.betweenness(graph).nlargest(15, "betweenness")
    exact, misses = gb.removal_curve(graph, order), []
    for seed in range(25):
        curve = gb.removal_curve(graph, order, precision=0.015, seed=seed)
        assert curve.attrs[sampler] > 0 == curve.attrs["exact"]
        assert curve.efficiency.is_monotonic_decreasing
        assert (curve.efficiency_se <= 0.015 * curve.efficiency).all()
        assert curve.largest_component.equals(exact.largest_component)
        misses.append(((curve.efficiency - exact.efficiency) / curve.efficiency_se).iloc[-1])
    assert abs(np.mean(misses)) < 0.6
    assert 0.6 < np.std(misses) < 1.4
    assert_same_scores(gb.removal_curve(graph, order, precision=0.015, seed=24, threads=1), curve)


def test_a_large_graph_is_sampled_unasked_and_a_fine_precision_is_exact(monkeypatch):
    monkeypatch.setattr(efficiency, "SMALL_RUN", 0)
    assert "efficiency_se" in gb.removal_curve(grid(40), [820], seed=0)
    lost = pd.DataFrame(grid(40), columns=["src", "dst"]).assign(w=[1e-30, *[1] * 3119])
    for graph in (
        grid(40),
        gb.as_graph(lost, weight="w"),
        nx.from_edgelist(np.arange(9000).reshape(-1, 2)),
    ):
        curve = gb.removal_curve(graph, [820], precision=1e-9)
        assert (curve.attrs["exact"], curve.efficiency_se.max()) == (True, 0)


def test_one_very_short_edge_is_not_missed():
    table = nx.to_pandas_edgelist(nx.barabasi_albert_graph(2500, 2, seed=0))
    graph = gb.as_graph(table.assign(w=[1] * 4995 + [1e-6]), weight="w")
    sampled, exact = (gb.removal_curve(graph, [0], precision=each) for each in (0.05, None))
    assert sampled.efficiency.tolist() == approx(exact.efficiency.tolist(), rel=0.15)


def test_every_form_of_order():
    graph = nx.path_graph("abcd")
    frame = pd.DataFrame({"src": ["c", "a"], "dst": ["b", "b"]})
    for form in (
        frame,
        frame.set_index(["src", "dst"]),
        frame.to_numpy(),
        iter([("c", "b"), ["a", "b"]]),
    ):
        curve = gb.removal_curve(graph, form)
        assert (curve.src[1:].tolist(), curve.largest_component.tolist()) == (["c", "a"], [4, 2, 2])
    for form in ("b", iter("b"), pd.DataFrame({"vertex": ["b"]}), pd.Series(["b"])):
        assert gb.removal_curve(graph, form).largest_component.tolist() == [4, 2]
    lattice = nx.grid_2d_graph(1, 4)
    assert gb.removal_curve(lattice, [(0, 1)]).vertex[1] == (0, 1)
    assert gb.removal_curve(lattice, [((0, 1), (0, 2))]).dst[1] == (0, 2)
    assert gb.removal_curve(nx.Graph(), []).iloc[0, 2:].tolist() == [0, 0]
    assert gb.removal_curve(nx.empty_graph(1), [0]).largest_component.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (["a", "z"], "order: 'z' is not a node"),
        ([("a", "z")], "order: 'z' is not a node"),
        (["a", "b", "a"], "order: 'a' is listed twice"),
        ([("a", "b"), ("b", "a")], "edge b - a is listed twice"),
        ([("c", "a")], "edge c - a is not in the graph"),
        ([("a", "a")], "edge a - a is a self-loop"),
        ([("a", "b"), "bc"], "'bc' is not an edge"),
        ([("a", "b", 0)], r"\('a', 'b', 0\) is not an edge"),
        (pd.DataFrame({"u": ["a"], "v": ["b"]}), "without the column vertex, or src and dst"),
        ({"a": 0.5, "b": 2.0}, "order is a mapping"),
        (None, "order must be a collection"),
    ],
)
def test_errors(order, message):
    with pytest.raises(gb.InputError, match=message):
        gb.removal_curve(edges("a-b b-c"), order)


def test_a_frame_goes_back_to_the_gpu(either_cudf, emulate):
    emulate()
    host = edges("0-1 1-2 2-3 3-4 4-5")[["src", "dst"]]
    frame = fake_cudf.DataFrame(host)
    curve = gb.removal_curve(frame, gb.key_bridges(frame, 1))
    assert_same_scores(curve.to_pandas(), gb.removal_curve(host, [2]))


def test_the_plot_sets_orders_side_by_side():
    orders = {"_$a$": [0, 33], "b": [11]}
    curves = {name: gb.removal_curve(karate(), order) for name, order in orders.items()}
    ax = plots.removal_curve(curves, column="largest_component", ax=Figure().add_subplot())
    assert [line.get_ydata().tolist() for line in ax.lines] == [[1, 27 / 34, 26 / 34], [1, 33 / 34]]
    assert [text.get_text() for text in ax.get_legend().texts] == [r"_\$a\$", "b"]

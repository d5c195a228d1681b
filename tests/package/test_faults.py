"""Calls that gave a wrong result in silence, or a raw error."""

import os
import pickle
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from support.graphs import python

import gpubridge as gb
from gpubridge.io import atomic

K = nx.karate_club_graph()


def groups(found):
    return sorted(sorted(part) for _, part in found.groupby("partition").vertex)


@pytest.mark.parametrize("back", [5, 5.001])
def test_a_directed_graphs_two_arcs_add(back):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(
        [(0, 1, 5), (1, 0, back), (2, 3, 5), (3, 2, back), (1, 2, 7), (3, 0, 7)]
    )
    assert groups(gb.louvain(graph, weight="weight")) == [[0, 1], [2, 3]]
    for form in (graph, nx.to_numpy_array(graph)):
        strengths = gb.as_graph(form, weight="weight", directed=False).strengths
        assert sorted(strengths) == approx([7, 7, 5 + back, 5 + back])


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", [None, "w"])
def test_modularity_is_that_of_the_graph_as_given(kind, weight):
    rng = random.Random(0)
    graph = kind((*rng.sample(range(14), 2), {"w": rng.choice([1, 2])}) for _ in range(60))
    for method in ("louvain", "path-sharing", "differential", "girvan-newman"):
        found = gb.communities(graph, method, weight=weight, seed=0)
        expected = nx.community.modularity(graph, groups(found), weight=weight)
        assert found.attrs["modularity"] == approx(expected)
        for measure in (gb.modularity, gb.overlapping_modularity):
            assert measure(graph, found, weight=weight) == approx(expected)


def test_a_multigraphs_edges_count_and_a_tables_rows_merge():
    rows = [(0, 1)] * 10 + [(2, 3)] * 10 + [(1, 2), (0, 3), (0, 2), (1, 3)]
    halves = [{0, 1}, {2, 3}]
    igraph = pytest.importorskip("igraph").Graph(rows)
    for graph in (nx.MultiGraph(rows), igraph, gb.as_graph(gb.as_graph(igraph), nodes=[3, 1])):
        assert gb.modularity(graph, halves) == approx(1 / 3)
    assert gb.modularity(rows, halves) == approx(-1 / 6)


def test_a_column_without_its_labels_is_no_partition():
    shuffled = nx.Graph(K.edges)
    found = gb.louvain(shuffled, seed=0)
    with pytest.raises(gb.InputError, match="pass the whole frame"):
        gb.modularity(shuffled, found["partition"])
    with pytest.warns(gb.InputWarning, match="index counts its rows"):
        gb.modularity(shuffled, found["partition"].rename("team"))
    with pytest.warns(gb.InputWarning, match="index counts its rows"):
        gb.nmi(dict(K.nodes(data="club")), found["partition"])
    by_group = {f"g{at}": set(part) for at, part in enumerate(groups(found))}
    by_node = {v: [group] for v, group in found.to_numpy()}
    for form in (found.set_index("vertex"), found.set_index("vertex").partition, by_group, by_node):
        assert gb.modularity(shuffled, form) == approx(found.attrs["modularity"])


def test_labels_in_an_index_are_written(tmp_path):
    for scores, labels in ((gb.bridgeness(K), ["vertex"]), (gb.edge_bridgeness(K), ["src", "dst"])):
        for indexed in (scores.set_index(labels), scores.set_index(labels).betweenness):
            gb.write_scores(indexed, tmp_path / "o.csv")
            assert list(pd.read_csv(tmp_path / "o.csv"))[: len(labels) + 1] == [
                *labels,
                "betweenness",
            ]
            gb.write_scores(indexed, tmp_path / "o.gexf", K)


@pytest.mark.parametrize(
    "flags", ["--edges --measure betweenness", "--measure betweenness --edges"]
)
def test_edges_and_a_measure_in_any_order(command, saved, flags):
    out = command("rank", saved("1 2\n2 3\n3 4\n"), *flags.split())[1].splitlines()
    assert [line.split() for line in out[3:5]] == [
        ["src", "dst", "betweenness"],
        ["2", "3", "4.0000"],
    ]


@pytest.mark.parametrize(
    ("words", "weight"),
    [
        ("rank", 1),
        ("rank --invert", 4),
        ("rank --measure path-sharing", 4),
        ("rank --measure differential --invert", 4),
        ("communities", 4),
        ("communities --method girvan-newman", 1),
        ("communities --method girvan-newman --invert", 4),
    ],
)
def test_the_weight_that_was_used_is_written(command, saved, tmp_path, words, weight):
    rows, output = saved("a,b,1\nb,a,3\n"), tmp_path / "w.gexf"
    assert command(*words.split(), rows, "--weight", "weight", "-o", output)[0] == 0
    assert nx.read_gexf(output).edges["a", "b"]["weight"] == weight


def test_an_earlier_runs_errors_go(tmp_path):
    path = tmp_path / "k.graphml"
    gb.write_scores(gb.bridgeness(K, k=5, seed=0), path, K)
    gb.write_scores(gb.bridgeness(path), path, path)
    assert set(gb.read_graph(path).node_attributes) == {
        "club",
        "label",
        "betweenness",
        "bridgeness",
        "local",
    }


GENERATORS = [np.random.default_rng, np.random.RandomState, random.Random]


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("options", [{"k": 9}, {"precision": 0.5}])
def test_a_checkpoint_knows_its_generator(tmp_path, generator, options):
    first, again = (
        gb.bridgeness(K, seed=generator(1), checkpoint=tmp_path / "c", **options) for _ in "12"
    )
    assert first.equals(again)
    with pytest.raises(gb.CheckpointError, match=r"other options \(seed\)"):
        gb.bridgeness(K, seed=generator(2), checkpoint=tmp_path / "c", **options)


@pytest.mark.parametrize("added", [{"weight": "weight"}, {"directed": True}])
def test_a_checkpoint_names_what_was_added(tmp_path, added):
    gb.bridgeness(K, checkpoint=tmp_path / "c")
    with pytest.raises(gb.CheckpointError, match=rf"other options \({next(iter(added))}\)"):
        gb.bridgeness(K, checkpoint=tmp_path / "c", **added)


@pytest.mark.parametrize("generator", GENERATORS)
def test_any_generator_seeds_any_function(generator):
    for make in (
        lambda seed: gb.louvain(K, seed=seed),
        lambda seed: gb.communities(K, "path-sharing", seed=seed),
        lambda seed: gb.lfr(200, seed=seed)[1],
    ):
        assert make(generator(1)).equals(make(generator(1)))


def test_grey_levels_on_another_scale():
    grey = np.kron([[30, 220], [220, 30]], np.ones((6, 6)))
    with pytest.warns(gb.InputWarning, match="scaled to 255"):
        assert (gb.segment_image(grey / 255, seed=0) == gb.segment_image(grey, seed=0)).all()
    with pytest.warns(gb.InputWarning, match="these reach 56540"):
        gb.segment_image(grey * 257)


@pytest.mark.parametrize("method", ["girvan-newman", "path-sharing", "vertex-edge"])
def test_a_hierarchy_pickles(method):
    hierarchy = gb.community_hierarchy(K, method, seed=0)
    assert pickle.loads(pickle.dumps(hierarchy)).partition(2).equals(hierarchy.partition(2))


@pytest.mark.parametrize(
    ("text", "n_nodes"),
    [
        ("*Vertices 9999999\n*Edges\n7 9999999\n", 9999999),
        ("% bip\n% 1 500000 500000\n1 1\n", 10**6),
    ],
)
def test_a_header_that_claims_millions(saved, text, n_nodes):
    graph = gb.read_graph(saved(text))
    assert (graph.n_nodes, *graph.edges().iloc[0]) in (
        (n_nodes, 7, 9999999),
        (n_nodes, "left 1", "right 1"),
    )
    with pytest.raises(gb.InputError, match="claims 9,999,999 vertices, and lists only 1"):
        gb.read_graph(saved('*Vertices 9999999\n1 "a"\n'))


def test_reports_from_several_threads_leave_matplotlib_alone(tmp_path):
    before = dict(matplotlib.rcParams.copy())
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda at: gb.write_report(K, tmp_path / f"{at}.html"), range(4)))
    assert {
        name for name, value in matplotlib.rcParams.copy().items() if before[name] != value
    } <= {"backend"}
    assert len({path.read_text() for path in tmp_path.iterdir()}) == 1


def test_plots_take_what_the_package_returns():
    tree = gb.dendrogram(gb.edge_betweenness(K))
    assert len(gb.plots.dendrogram(tree, ax=Figure().add_subplot()).get_xticklabels()) == 34
    edge_scores = gb.edge_bridgeness(K)
    for plot, arguments in (
        (gb.plots.network, (K, edge_scores)),
        (gb.plots.bridgeness_against_betweenness, (edge_scores,)),
        (gb.plots.ranking_curve, (edge_scores,)),
        (gb.plots.local_share_by_degree, (edge_scores,)),
        (gb.plots.dendrogram, (edge_scores,)),
    ):
        with pytest.raises(gb.InputError):
            plot(*arguments, ax=Figure().add_subplot())
    assert python("import gpubridge as gb; print(gb.plots.__name__)").stdout == "gpubridge.plots\n"


def test_the_next_writer_clears_a_killed_ones_file_but_no_living_ones(tmp_path):
    path = tmp_path / f"{'long' * 20}.csv"
    write = (
        f"from gpubridge.io.atomic import *; w = replacing(Path({str(path)!r})); f = w.__enter__()"
    )
    python(f"{write}; f.write(b'x'); f.flush(); os._exit(9)")
    assert len(list(tmp_path.iterdir())) == 1
    with atomic.replacing(path) as file:
        file.write(b"later")
        file.flush()
        gb.write_scores(gb.betweenness(K), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["later"]


def run_command(*words, **options):
    return subprocess.run(
        [sys.executable, "-m", "gpubridge", *map(str, words)], timeout=300, **options
    )


def test_a_closed_pipe_costs_no_file(saved, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    run = run_command(
        "rank", saved("1 2\n2 3\n"), "-o", tmp_path / "p.csv", stdout=writing, stderr=writing
    )
    os.close(writing)
    assert (run.returncode, len(pd.read_csv(tmp_path / "p.csv"))) == (0, 3)


@pytest.mark.slow
@pytest.mark.parametrize("closing", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_closed_stream_costs_no_file(closing, saved, tmp_path):
    words = sys.executable, "-m", "gpubridge", "rank", saved("1 2\n2 3\n"), "-o", tmp_path / "p.csv"
    run = subprocess.run(["sh", "-c", f'"$@" {closing}', "sh", *words], timeout=300)
    assert (run.returncode, len(pd.read_csv(tmp_path / "p.csv"))) == (0, 3)


def test_ctrl_c_while_the_command_starts(saved, tmp_path):
    saved("import os, signal\nos.kill(os.getpid(), signal.SIGINT)\n", "pandas.py")
    run = run_command("demo", cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "gpubridge: interrupted\n")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_address_space(saved):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (1_500_000 * 1024,) * 2)"
    run = python(
        f"{limit}; import gpubridge as gb; print(gb.betweenness({str(saved('1,2' + chr(10) + '2,3'))!r}).betweenness[1])"
        "; print(gb.machine.available_memory())",
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"},
    )
    score, available = run.stdout.split()
    assert (score, 0 < int(available) < 1.3e9) == ("1.0", True)

"""What every result has in common: its attrs, and the user's own columns."""

import networkx as nx
import pandas as pd
import pytest

import gpubridge as gb

GRAPH = nx.connected_watts_strogatz_graph(1500, 4, 0.2, seed=0)
SAMPLED = {
    "k": lambda **given: gb.betweenness(GRAPH, k=9, **given),
    "pairs": lambda **given: gb.edge_bridgeness(GRAPH, precision=0.5, sampler="pairs", **given),
    "balanced": lambda **given: gb.bridgeness(GRAPH, k=40, sampler="balanced", **given),
    "explain": lambda **given: gb.explain(GRAPH, [0, 1], k=9, **given),
    "leiden": lambda **given: gb.leiden(GRAPH, **given),
    "divisive": lambda **given: gb.communities(nx.cycle_graph(30), "girvan-newman", **given),
}


@pytest.mark.parametrize("run", SAMPLED)
def test_attrs_repeat_an_unseeded_run(run):
    first = SAMPLED[run]()
    assert (type(first.attrs["seed"]), first.attrs["version"]) == (int, gb.__version__)
    again = SAMPLED[run](seed=first.attrs["seed"])
    assert (again.equals(first), again.attrs) == (True, first.attrs)
    assert SAMPLED[run]().attrs["seed"] != first.attrs["seed"]
    assert SAMPLED[run](seed=-1).equals(SAMPLED[run](seed=1))


def test_a_resumed_run_keeps_the_seed_that_it_drew(tmp_path):
    first = SAMPLED["pairs"](checkpoint=tmp_path / "run")
    assert SAMPLED["pairs"](checkpoint=tmp_path / "run").attrs == first.attrs


@pytest.mark.parametrize("given", [{}, {"precision": 0.05}])
def test_exact_says_that_nothing_was_sampled(given):
    attrs = gb.bridgeness(nx.karate_club_graph(), sources=[0, 1], **given).attrs
    assert (attrs["exact"], "seed" in attrs) == (True, False)


def test_a_node_tables_columns_make_way_for_scores():
    towns = pd.DataFrame({"id": range(5), "total": 7, "node_total": 8, "outside": 9, "side": 0})
    graph = gb.as_graph(nx.path_graph(5), nodes=towns)
    key = gb.key_bridges(graph, 1).iloc[0]
    assert (key.total, key.node_node_total, key.node_total, key.outside) == (1, 7, 8, 9)
    assert gb.participation(graph, "side").iloc[0][["outside", "node_outside"]].tolist() == [0, 9]


def test_new_scores_leave_no_stale_ones():
    streets = pd.DataFrame({"u": range(4), "v": range(1, 5), "local": True})
    assert gb.edge_betweenness(streets, per_row=True).local.all()
    earlier = gb.edge_bridgeness(streets, per_row=True, k=3, seed=0)
    assert earlier.edge_local.all()
    later = gb.edge_betweenness(earlier, per_row=True, cutoff=1)
    assert list(later) == ["u", "v", "edge_local", "betweenness"]


def test_a_files_cells_come_back_as_they_were_written(command, saved, tmp_path):
    rows = ["u,v,version,km", "a,b,1.10,2.50", "b,c,1.1,1", "c,d,2E3,NA"]
    file = saved("\n".join(rows))
    assert command("rank", file, "--per-row", "-o", tmp_path / "out.csv")[0] == 0
    written = (tmp_path / "out.csv").read_text().splitlines()
    assert [line.rsplit(",", 3)[0] for line in written] == rows
    scores = gb.edge_betweenness(file, per_row=True)
    assert (scores.version.tolist(), scores.km.sum()) == (["1.10", "1.1", "2E3"], 3.5)

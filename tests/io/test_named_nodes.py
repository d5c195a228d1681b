"""Every argument that names nodes or groups takes the same forms."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpubridge as gb

KARATE = nx.Graph(nx.karate_club_graph().edges)
LABELS = {"as they come": lambda v: v, "from 1": lambda v: v + 1, "text": "n{}".format}
CALLS = {
    "sources": lambda graph, nodes: gb.bridgeness(graph, sources=nodes),
    "targets": lambda graph, nodes: gb.edge_betweenness(graph, targets=nodes),
    "keep": lambda graph, nodes: gb.key_bridges(graph, 1, keep=nodes),
    "explain": lambda graph, nodes: gb.explain(graph, nodes),
    "order": lambda graph, nodes: gb.removal_curve(graph, nodes),
    "group": lambda graph, nodes: gb.group_bridgeness(graph, nodes),
}


def polars(data):
    return pytest.importorskip("polars").DataFrame(data)


def forms_of(graph, chosen, saved):
    marks = {node: node in chosen for node in graph}
    scores = gb.betweenness(graph)
    return {
        "array": np.array(chosen),
        "iterator": iter(chosen),
        "list mask": list(marks.values()),
        "array mask": np.array(list(marks.values())),
        "mapping mask": marks,
        "series mask": pd.Series(marks)[::-1],
        "mask of a result": (scores.betweenness >= scores.betweenness.nlargest(3).min())[::-1],
        "result": scores.nlargest(3, "betweenness").sort_index()[["vertex"]],
        "its column": scores.nlargest(3, "betweenness").sort_index().vertex,
        "indexed": scores.set_index("vertex").betweenness[chosen],
        "shares by node": pd.Series(0.5, chosen),
        "polars": polars({"id": chosen, "size": [0.5] * 3}),
        "polars mask": polars({"is": list(marks.values())})["is"],
        "arrow": pa.table({"vertex": chosen}),
        "attribute": "chosen",
        "file": str(saved("\n".join(map(str, chosen)))),
    }


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("call", CALLS)
def test_nodes_in_any_form(saved, call, labels):
    graph = nx.relabel_nodes(KARATE, LABELS[labels])
    chosen = [LABELS[labels](node) for node in KARATE if node in (0, 32, 33)]
    nx.set_node_attributes(graph, dict.fromkeys(chosen, True), "chosen")
    made = gb.as_graph(graph)
    expected = CALLS[call](made, chosen)
    for name, form in forms_of(graph, chosen, saved).items():
        assert CALLS[call](made, form).equals(expected), name
    assert CALLS[call](made, chosen[0]).equals(CALLS[call](made, chosen[:1]))


def test_two_readings_that_both_name_nodes():
    top = pd.Series(dict(KARATE.degree)).nlargest(3)
    with pytest.warns(gb.InputWarning, match=r"pass series.index, or series.tolist\(\)") as caught:
        assert gb.removal_curve(KARATE, top).vertex[1:].tolist() == [17, 16, 12]
    with pytest.warns(gb.InputWarning, match="series.index") as also:
        gb.key_bridges(KARATE, 1, sources=top)
    assert (len(caught), len(also)) == (1, 1)
    assert gb.removal_curve(KARATE, top.index).vertex[1:].tolist() == [33, 0, 32]
    with pytest.warns(gb.InputWarning, match="may only count its rows"):
        gb.bridgeness(KARATE, sources=pd.Series(np.arange(34) < 12))
    graph = nx.path_graph(["a", "hub", "c"])
    graph.nodes["a"]["hub"] = True
    with pytest.warns(gb.InputWarning, match=r"pass \['hub'\] for the node"):
        assert gb.removal_curve(graph, "hub").vertex[1] == "hub"


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ([True, False], "has 2 values for 34 nodes"),
        ("club", r"holds 'Mr. Hi'.*graph.node_attributes\['club'\] == 'Mr. Hi'"),
        ("nowhere", "'nowhere' is not a node"),
        (pd.Series([3, 99], [5, 1]), "99 is not a node"),
        ([[0, 1]], "sources"),
    ],
)
def test_nodes_that_are_refused(nodes, message):
    with pytest.raises(gb.InputError, match=message):
        gb.bridgeness(nx.karate_club_graph(), sources=nodes)


def test_a_partition_in_any_form(saved):
    graph = gb.as_graph(nx.karate_club_graph())
    clubs = graph.node_attributes.club.to_dict()
    table = pd.DataFrame({"vertex": clubs.keys(), "partition": clubs.values()})
    groups = gb.group_bridgeness(
        graph, {name: rows.vertex for name, rows in table.groupby("partition")}
    )
    for form in (
        "club",
        clubs,
        table,
        pd.Series(clubs),
        table.set_index("vertex").partition,
        polars(table.to_dict("list")),
        pa.table(table).rename_columns(["who", "side"]),
        saved(table.to_csv(index=False)),
        saved(table.to_csv(index=False, header=["who", "side"]), "other.csv"),
    ):
        assert gb.group_bridgeness(graph, form).equals(groups)
        assert gb.modularity(graph, form) == pytest.approx(0.3582347)
    found = gb.leiden(graph, seed=0).set_index("vertex").partition
    assert gb.group_bridgeness(graph, found).group.tolist() == [0, 1, 2, 3]
    assert gb.modularity(graph, (table.partition == "Officer").to_numpy()) == pytest.approx(
        0.3582347
    )


def test_igraphs_partitions_hold_positions():
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph.TupleList([(5, 0), (0, 3), (3, 5), (3, 1), (1, 4), (4, 2), (2, 1)])
    clustering = igraph.VertexClustering(graph, [0, 0, 0, 1, 1, 1])
    assert gb.modularity(graph, clustering) == pytest.approx(5 / 14)
    assert gb.nmi(clustering, [{5, 0, 3}, {1, 4, 2}]) == pytest.approx(1)
    assert gb.removal_curve(graph, graph.vs[:2]).vertex[1:].tolist() == [5, 0]


def test_weights_in_any_form(saved):
    graph = gb.read_graph(saved("from;to;km\nA;B;1,5\nB;C;2\n"))
    table = {"town": list("CBA"), "people": [2000, 350, 1200]}
    for form in (
        pd.DataFrame(table),
        polars(table),
        [1200, 350, 2000],
        saved("town;people\nA;1.200\nB;350\nC;2.000\n", "people.csv"),
    ):
        assert gb.betweenness(graph, node_weight=form).betweenness[1] == 1200 * 2000


def test_a_frame_as_an_order():
    with pytest.warns(gb.InputWarning, match=r"not sorted.*sort_values\('bridgeness'"):
        gb.removal_curve(KARATE, gb.bridgeness(KARATE))
    with pytest.warns(gb.InputWarning, match="not sorted"):
        gb.removal_curve(KARATE, gb.edge_betweenness(KARATE))
    assert len(gb.removal_curve(KARATE, gb.bridgeness(KARATE).sample(5, random_state=0))) == 6
    streets = pd.DataFrame({"p": [1, 2, 2, 3, 3], "q": [2, 3, 3, 3, 4]})
    rows = gb.edge_betweenness(streets, src="p", dst="q", per_row=True)
    curve = gb.removal_curve(streets, rows.sort_values("betweenness"), src="p", dst="q")
    assert curve[["src", "dst"]][1:].to_numpy().tolist() == [[2, 3], [1, 2], [3, 4]]

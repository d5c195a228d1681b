"""Counts above the edges, columns of categories, archives with companions, and lists of nodes."""

import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.graphs import karate

import gpubridge as gb

EDGES = list(karate().edges)


def lines(row, first=0):
    return "".join(row.format(a + first, b + first) + "\n" for a, b in EDGES)


@pytest.mark.parametrize(
    "text",
    [
        "% karate\n34 78\n" + lines("{} {}", 1),
        "34,78\n" + lines("{},{}"),
        "78 34\n" + lines("{} {}"),
        "34 34 78\n" + lines("{} {}"),
        "34 78\n" + lines("{} {} 2.5"),
        "34\t78\n" + lines("n{}\tn{}"),
        "34 78\n" + lines("{0} {1}\n{1} {0}"),
    ],
    ids=range(7),
)
def test_a_line_of_counts(saved, text):
    graph = gb.read_graph(saved(text), weight="weight" if "2.5" in text else None)
    assert (graph.n_nodes, graph.n_edges) == (34, 78)
    assert any("for the counts of 34 nodes and 78 edges" in note for note in graph.notes)


def test_a_line_that_may_not_be_counts(saved):
    for first in ("34 77", "20 78", "34 39"):
        assert gb.read_graph(saved(f"{first}\n" + lines("{} {}"))).n_edges == 79
    assert gb.read_graph(saved("34 78\n" + lines("{} {}")), header=False).n_edges == 79
    for text, n_nodes in (("40 78\n" + lines("{} {}"), 34), ("5 4\n1 2\n2 3\n3 5\n4 1\n", 5)):
        with pytest.warns(gb.InputWarning, match="if it is an edge, pass --no-header"):
            assert gb.read_graph(saved(text)).n_nodes == n_nodes


def interactions():
    rng, at = np.random.default_rng(0), np.arange(120)
    return pd.DataFrame(
        {
            "record": at + 1,
            "gene": [f"G{row // 3}" for row in at],
            "role": rng.choice(["agonist", "binder", "unknown"], 120),
            "chemical name": [f"drug {row * 7 % 50}" for row in at],
            "related": rng.choice(["yes", "no", "unknown"], 120),
        }
    )


def test_columns_of_a_few_categories_are_no_ends():
    for order in (slice(None), [2, 4, 0, 1, 3]):
        with pytest.warns(gb.InputWarning, match="took columns 'gene' and 'chemical name'"):
            graph = gb.as_graph(interactions().iloc[:, order])
        assert (graph.n_nodes, graph.n_edges) == (90, 120)
    with pytest.raises(
        gb.InputError, match=r"own id.*'record' \(120\), 'gene' \(40\), 'role' \(3\)"
    ):
        gb.as_graph(interactions().drop(columns="chemical name"))


def test_a_log_among_a_few_people_is_still_their_network():
    rng, people = np.random.default_rng(0), ["Ann", "Bo", "Cy", "Di"]
    rows = [(*rng.choice(people, 2, replace=False), f"re {at}", f"text {at}") for at in range(200)]
    assert gb.as_graph(pd.DataFrame(rows, columns=["who", "whom", "topic", "body"])).n_nodes == 4


@pytest.mark.parametrize("every", [2, 3, 10])
def test_small_times_before_the_ends(every):
    with pytest.warns(gb.InputWarning, match="pass --src 1 --dst 2"):
        gb.as_graph(np.column_stack([np.arange(78) // every, EDGES]))
    assert gb.as_graph(np.column_stack([EDGES, np.arange(78) // every])).n_edges == 78


def packed(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


NET = "*Vertices 3\n*Edges\n1 2\n2 3\n"


def test_a_pajek_network_with_its_companions(tmp_path):
    members = {
        "a/x.net": NET,
        "a/x.clu": "*Vertices 3\r\n1\r\n-1\r\n2",
        "a/x.vec": "*vertices 3\n.5\n1\n2\n",
    }
    graph = gb.read_graph(packed(tmp_path / "x.zip", members))
    assert graph.node_attributes.to_dict("list") == {"x.clu": [1, -1, 2], "x.vec": [0.5, 1, 2]}
    members = {
        "club.net": NET,
        "club.clu": "*Vertices 3\n1\n1\n2\n",
        "size.vec": "*Vertices 2\n1\n1\n",
    }
    with pytest.warns(gb.InputWarning, match="left size.vec unread: it has 2 values for 3"):
        assert gb.modularity(packed(tmp_path / "x.zip", members), "club") == -0.125


@pytest.mark.parametrize(
    "members",
    [
        {"x.edges": "1 2\n2 3\n", "x.feat": "1 0\n", "x.types": "a\n"},
        {"x.txt": "1 2\n2 3\n", "x-department-labels.txt": "1 0\n2 0\n3 1\n"},
        {"x_edges.csv": "a,b\nb,c\n", "x_target.csv": "id,y\na,1\n", "x_features.json": "{}"},
    ],
    ids=range(3),
)
def test_other_companions_are_passed_over_with_a_word(tmp_path, members):
    with pytest.warns(gb.InputWarning, match=f"read {next(iter(members))}, and not"):
        assert gb.read_graph(packed(tmp_path / "x.zip", members)).n_edges == 2
    with pytest.raises(gb.InputError, match="it holds 2 files"):
        gb.read_graph(packed(tmp_path / "x.zip", {"a.net": NET, "b.net": NET, "a.clu": ""}))


def test_half_a_character():
    for form in ([("a\ud800", "b")], nx.Graph([("a\ud800", "b")]), {"a\ud800": ["b"]}):
        try:
            assert "a\ud800" in gb.as_graph(form).nodes  # as pandas 2 can hold it
        except gb.InputError as error:
            assert "'a\\ud800' holds a lone surrogate" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    "text",
    [
        "New York, NY\nRio\n",
        "\ufeffvertex\r\n# two\r\nNew York, NY\r\n\r\nRio",
        '"New York, NY",Rio\n',
        'score;name\n1,5;"New York, NY"\n2;Rio\n',
    ],
)
def test_sources_and_targets_from_a_file(command, saved, tmp_path, text):
    graph = nx.path_graph(["New York, NY", "a", "b", "Rio", "c"])
    nx.set_node_attributes(graph, 2, "people")
    nx.write_graphml(graph, file := tmp_path / "g.graphml")
    nodes = saved(text, "nodes.txt")
    flags = (
        "--sources",
        nodes,
        "--targets",
        nodes,
        "--node-weight",
        "People",
        "-o",
        tmp_path / "o.csv",
    )
    status, out, err = command("rank", file, *flags)
    assert (status, err, "paths from 2 sources, to 2 targets" in out) == (0, "", True)
    assert pd.read_csv(tmp_path / "o.csv").betweenness.tolist() == [4, 4, 0, 0, 0]
    status, _, err = command("rank", file, "--targets", saved("a\nb\nz\n", "nodes.txt"))
    assert (status, "nodes.txt: 'z' is not a node" in err) == (1, True)


def test_a_missing_file_is_an_error_of_both_kinds(tmp_path):
    with pytest.raises(FileNotFoundError, match="nope.csv") as caught:
        gb.read_graph(tmp_path / "nope.csv")
    assert isinstance(caught.value, gb.GpubridgeError)

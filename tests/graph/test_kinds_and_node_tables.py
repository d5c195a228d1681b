"""Two kinds of node, and tables that describe the nodes."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from support.graphs import column, edges, listed

import gpubridge as gb

RATINGS = pd.DataFrame({"userId": [1, 1, 2, 2], "movieId": [1, 2, 2, 3], "rating": [4, 3.5, 5, 1]})
VISITS = pd.crosstab(
    pd.Series(["ann", "bo", "bo", "cy", "cy", "di"], name="person"),
    pd.Series(["e1", "e1", "e2", "e2", "e3", "e3"], name="event"),
)


def test_a_table_of_two_kinds(saved):
    for table in (
        RATINGS,
        RATINGS.to_csv(),
        RATINGS.to_parquet(),
        RATINGS.to_json(orient="records"),
    ):
        table = table if table is RATINGS else saved(table)
        scores = gb.bridgeness(table, bipartite=True, weight="rating")
        assert column(scores) == {
            "userId 1": 3,
            "userId 2": 3,
            "movieId 1": 0,
            "movieId 2": 4,
            "movieId 3": 0,
        }
        assert scores.kind.tolist() == ["userId"] * 2 + ["movieId"] * 3
    assert gb.as_graph(RATINGS, bipartite=False).n_nodes == 3
    assert listed(gb.as_graph({1: [1, 2], 2: [2]}, bipartite=True, directed=True)) == (
        "left 1>right 1 left 1>right 2 left 2>right 2"
    )


def test_a_matrix_with_two_sets_of_names(saved):
    for table in (
        VISITS,
        VISITS * 3,
        VISITS > 0,
        VISITS.reset_index(),
        VISITS.to_csv(),
        VISITS.to_parquet(),
    ):
        graph = gb.as_graph(table if isinstance(table, pd.DataFrame) else saved(table))
        assert listed(graph) == "ann-e1 bo-e1 bo-e2 cy-e2 cy-e3 di-e3"
        assert gb.louvain(graph).kind.value_counts()["person"] == 4
    totals = VISITS.assign(All=VISITS.sum(axis=1))
    totals.loc["All"] = totals.sum()
    for table in (totals, totals.to_csv(), VISITS.to_csv(lineterminator=",\n")):
        assert gb.as_graph(table if table is totals else saved(table)).n_nodes == 7
    assert gb.as_graph(VISITS[:3]).n_nodes == 6
    assert gb.as_graph(saved((VISITS + 1).to_csv()), bipartite=True).n_edges == 12


def test_a_matrix_without_names(saved):
    dense = VISITS.to_numpy()
    text = saved(VISITS.to_csv(header=False, index=False))
    for matrix in (dense, dense.tolist(), scipy.sparse.csr_array(dense), text):
        with pytest.warns(gb.InputWarning, match="two kinds of node"):
            assert gb.as_graph(matrix).n_nodes == 7
        assert column(gb.betweenness(matrix, bipartite=True))["column 1"] == 9
        with pytest.raises(gb.InputError, match="must be square"):
            gb.as_graph(matrix, bipartite=False)
    assert gb.as_graph(np.eye(4), bipartite=True).n_nodes == 8


def test_a_crosstab_of_one_kind():
    arcs = edges("a-b b-c c-d b-a")
    assert listed(gb.as_graph(pd.crosstab(arcs.src, arcs.dst))) == "a>b b>a b>c c>d"


def test_formats_that_declare_two_kinds(saved):
    for text in (
        "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n2 1\n",
        "% bip\n1 1\n2 1\n2 2\n",
        "*Vertices 4 2\n*Edges\n1 3\n",
    ):
        assert gb.betweenness(saved(text), bipartite=True).kind.value_counts().tolist() == [2, 2]
    with pytest.raises(gb.InputError, match="bipartite is for tables and matrices"):
        gb.as_graph(nx.path_graph(3), bipartite=True)


LINKS = edges("1-2 2-3 3-4").astype(int)
PEOPLE = pd.DataFrame(
    {"age": [1, 2, 2, 4, 3], "Id": [4, 3, 2, 1, 9], "Label": list("dcbaz"), "team": list("yyxxx")}
)


def spreadsheet():
    with pd.ExcelWriter(packed := io.BytesIO()) as book:
        LINKS.to_excel(book, sheet_name="Edges", index=False)
        PEOPLE.to_excel(book, sheet_name="Nodes", index=False)
    return packed.getvalue()


NODE_TABLES = {
    "frame": lambda: PEOPLE,
    "indexed": lambda: PEOPLE.set_index("Id"),
    "index without a name": lambda: PEOPLE.set_index("Id").rename_axis(None),
    "ids as text": lambda: PEOPLE.astype({"Id": str}),
    "polars": lambda: pytest.importorskip("polars").from_pandas(PEOPLE),
    "csv": lambda: PEOPLE.to_csv(sep=";").encode("utf-16"),
    "parquet": lambda: PEOPLE.to_parquet(),
    "json": lambda: PEOPLE.to_json(orient="records"),
    "xlsx": spreadsheet,
}


@pytest.mark.parametrize("kind", NODE_TABLES)
def test_a_node_tables_columns_become_attributes(saved, kind):
    table = NODE_TABLES[kind]()
    graph = gb.as_graph(LINKS, nodes=saved(table) if isinstance(table, str | bytes) else table)
    assert list(map(int, graph.nodes)) == [4, 3, 2, 1, 9]
    assert graph.node_attributes.to_dict("list") == PEOPLE.drop(columns="Id").to_dict("list")
    assert gb.bridgeness(graph).Label.tolist() == list("dcbaz")
    assert gb.modularity(graph, "team") == pytest.approx(1 / 6)


def test_attributes_reach_every_output(command, saved, tmp_path):
    links = saved(LINKS.to_csv(index=False), "links.csv")
    hostile = PEOPLE[1:].assign(Label=["<b>c</b>", "b", None, "z"], betweenness=7)
    people = saved(hostile.to_csv(index=False), "people.csv")
    for name in ("o.csv", "o.xlsx", "o.json", "o.parquet", "o.graphml"):
        status, out, _ = command("rank", links, "--node-table", people, "-o", tmp_path / name)
        assert (status, "the node table lacks 1 node" in out) == (0, True)
    for table in (
        pd.read_csv(tmp_path / "o.csv"),
        pd.read_excel(tmp_path / "o.xlsx"),
        pd.read_parquet(tmp_path / "o.parquet"),
    ):
        assert table.set_index("vertex").loc[3].tolist() == [2, 0, 2, 2, "<b>c</b>", "y", 7]
        assert table.Label.isna().sum() == 2
    assert nx.read_graphml(tmp_path / "o.graphml").nodes["2"]["team"] == "x"
    page = tmp_path / "o.html"
    assert command("report", links, "--node-table", people, "--groups", "team", "-o", page)[0] == 0
    assert "&lt;b&gt;c&lt;/b&gt;" in page.read_text()
    assert command("rank", links, "--node-table", people, "-o", people)[0] == 1


def test_a_node_table_for_one_of_two_kinds():
    films = pd.DataFrame({"movieId": [2, 3], "title": ["Up", "Her"]})
    scores = gb.betweenness(RATINGS, bipartite=True, nodes=films).set_index("vertex")
    assert scores.title.dropna().to_dict() == {"movieId 2": "Up", "movieId 3": "Her"}


def test_a_node_file_without_a_header(saved):
    graph = gb.as_graph(LINKS, nodes=saved("1 007 1,5\n2 008 2,5\n"))
    assert graph.node_attributes.loc[2].tolist() == ["008", 2.5]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"id": [1, 2, 2]}), "has '2' twice"),
        (pd.DataFrame({"id": [1, 2, None]}), "row 2 of the node table has no 'id'"),
        (
            pd.DataFrame({"id": list("abc"), "team": "x"}),
            r"no column of the node table \(id, team\)",
        ),
        ("people.csv", "there is no file 'people.csv'"),
    ],
)
def test_bad_node_tables(table, message):
    with pytest.raises(gb.InputError, match=message):
        gb.as_graph(LINKS, nodes=table)


def test_flags_that_could_be_shortened_still_can(command, saved):
    status, out, _ = command("rank", saved("1 2\n"), "--node", "7", "--b=cpu")
    assert (status, "3 nodes" in out) == (0, True)


def test_nodes_name_the_rows_of_a_matrix():
    dense = nx.to_numpy_array(nx.path_graph(4))
    for matrix in (dense, scipy.sparse.csr_array(dense)):
        assert listed(gb.as_graph(matrix, nodes=list("abcd"))) == "a-b b-c c-d"
        assert gb.as_graph(matrix, nodes=range(4)).n_nodes == 4
        assert gb.as_graph(matrix, nodes=["lone"]).n_nodes == 5
        for numbers in ([3, 1, 0, 2], [1, 2, 3, 4]):
            with pytest.warns(gb.InputWarning, match="if they name its rows in turn"):
                assert listed(gb.as_graph(matrix, nodes=numbers)) == "0-1 1-2 2-3"


def test_a_node_table_says_how_many_nodes_it_adds():
    graph = gb.as_graph([(1, 2)], nodes=pd.DataFrame({"id": range(5)}))
    assert graph.notes == ("the node table adds 3 nodes that no edge names",)

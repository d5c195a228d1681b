"""Tables of every kind, in every container: the right graph, a warning, or a refusal."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
from support.graphs import assert_is, listed

import gpubridge as gb

CONTAINERS = {
    "pandas": lambda frame, saved: frame,
    "arrow": lambda frame, saved: pa.Table.from_pandas(frame),
    "csv": lambda frame, saved: saved(frame.to_csv(index=False)),
    "csv with its index": lambda frame, saved: saved(frame.to_csv()),
    "json": lambda frame, saved: saved(frame.to_json(orient="records")),
    "dict": lambda frame, saved: frame.to_dict("list"),
}
BARE = {
    "text": lambda frame, saved: saved(frame.to_csv(sep="\t", header=False, index=False)),
    "tuples": lambda frame, saved: list(frame.itertuples(index=False, name=None)),
    "array": lambda frame, saved: frame.to_numpy(object),
}


def network(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([15, 40, 150]))
    graph = [
        nx.barabasi_albert_graph(n, 2, seed),
        nx.connected_watts_strogatz_graph(n, 4, 0.3, seed=seed),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, n // 4)),
    ][seed % 3]
    names = [lambda v: v, lambda v: 1100 + 7 * v, lambda v: f"p{v}"][seed // 3 % 3]
    return nx.relabel_nodes(graph, names), rng


def columns_of(graph, rng):
    pairs = [pair[:: rng.choice([1, -1])] for pair in graph.edges]
    a, b = zip(*(pairs[at] for at in rng.permutation(len(pairs))), strict=True)
    m, role = len(a), {v: ("MED", "NUR", "PAT")[rng.integers(3)] for v in graph}
    return {
        "one": a,
        "two": b,
        "clock": np.sort(rng.integers(10**4, 10**5, m)) * 20,
        "stamp": rng.integers(16 * 10**8, 17 * 10**8, m),
        "on": (np.datetime64("2020-01-01") + rng.integers(0, 9, m)).astype(str),
        "serial": np.arange(m) + 90_000,
        "verb": rng.choice(["likes", "knows"], m),
        "sign": ["->"] * m,
        "share": rng.uniform(0.1, 1, m).round(3),
        "times": rng.integers(1, 6, m),
        "what": [role[v] for v in a],
        "which": [role[v] for v in b],
    }


LAYOUTS = [
    "one two",
    "one two times",
    "one two times stamp",
    "one two what which",
    "clock one two",
    "stamp one two",
    "on one two times",
    "clock one two what which",
    "serial one two share",
    "serial verb share one two",
    "one verb two",
    "one sign two",
    "one share two",
    "share one two",
    "one what two which",
    "what which one two",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_ends_are_the_columns_that_share_their_values(saved, layout):
    for seed in range(9):
        graph, rng = network(seed)
        frame = pd.DataFrame(columns_of(graph, rng))[layout.split()]
        for container in ("pandas", "text", "tuples"):
            assert_is(gb.as_graph((CONTAINERS | BARE)[container](frame, saved)), graph)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    "names",
    [
        "u v",
        "head tail",
        "subject object",
        "from_node_id to_node_id",
        "A_NODE B_NODE",
        "GeneA GeneB",
    ],
)
def test_names_that_go_together(saved, container, names):
    for seed in (0, 7):
        graph, rng = network(seed)
        frame = pd.DataFrame(columns_of(graph, rng))[["serial", "times", "one", "verb", "two"]]
        frame = frame.rename(columns=dict(zip(("one", "two"), names.split(), strict=True)))
        assert_is(gb.as_graph(CONTAINERS[container](frame, saved)), graph)


@pytest.mark.parametrize("labels", [int, "user {}".format])
def test_a_sample_serves_for_a_long_table(saved, labels):
    rng = np.random.default_rng(0)
    ends = rng.integers(10**6, size=(2, 60_000))
    ends[0].sort()
    a, b = ([*map(labels, end)] for end in ends)
    extras = {"p": rng.integers(500, size=len(a)), "q": rng.integers(500, size=len(a))}
    timed = pd.DataFrame({"t": np.arange(len(a)) * 20 + 10**7, "a": a, "b": b})
    for frame in (timed, pd.DataFrame({"a": a, "b": b, **extras})):
        assert set(gb.as_graph(BARE["text"](frame, saved)).nodes) == {*a, *b}


def test_ends_in_an_index():
    graph, rng = network(0)
    frame = pd.DataFrame(columns_of(graph, rng))
    grouped = frame.groupby(["one", "two"]).times.agg(["count", "sum"])
    for table in (
        grouped,
        grouped.rename_axis(["source", "target"]),
        grouped["sum"],
        frame.assign(key=0).set_index(["one", "two", "key"])[["serial", "verb", "share"]],
        frame.set_index("one")[["two"]],
        frame.set_index("one")[["two", "share"]],
        frame.set_index(["on", "verb"])[["one", "two"]],
        frame.set_index("serial").rename_axis("id")[["one", "two"]],
        pd.concat({"x": frame[:9], "y": frame[9:]})[["one", "two"]],
    ):
        assert_is(gb.as_graph(table), graph)
    assert gb.as_graph(grouped, weight="sum").strengths.sum() == frame.times.sum()


PATH = nx.path_graph(5)
DENSE = nx.to_numpy_array(PATH)
OBJECTS = {
    "nonzero": np.nonzero(DENSE),
    "two arrays": [np.arange(4), np.arange(1, 5)],
    "two series": (pd.Series(range(4)), pd.Series(range(1, 5))),
    "two lists": [[0, 1, 2, 3], [1, 2, 3, 4]],
    "edge index": np.array(np.nonzero(DENSE)),
    "view": PATH.edges,
    "called view": PATH.edges(),
    "view with keys": nx.MultiGraph(PATH).edges,
    "dict of lists": nx.to_dict_of_lists(PATH),
    "dict of dicts": nx.to_dict_of_dicts(PATH),
    "adj": PATH.adj,
    "dict by pair": dict.fromkeys(PATH.edges, 2.5),
    "records": [{"from": a, "to": b} for a, b in PATH.edges],
    "ragged lists": [[0, 1], [1, 0, 2], [2, 1, 3], [3, 2, 4], [4, 3]],
    "masked": np.ma.masked_equal(DENSE + 1, 1),
    "infinite": np.where(DENSE, 2, np.inf),
    "stacked": nx.to_pandas_adjacency(PATH).stack().loc[lambda entries: entries > 0],
    "crosstab": pd.crosstab(*np.nonzero(DENSE), rownames=["src"], colnames=["dst"]),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_objects(kind):
    assert_is(gb.as_graph(OBJECTS[kind]), PATH)


def polars(frame, saved):
    return pytest.importorskip("polars").from_pandas(frame.rename(columns=str))


def from_r(frame, saved):
    names = [f"X{name}" if str(name).isdigit() else str(name).replace(" ", ".") for name in frame]
    return saved(frame.set_axis(names, axis=1).rename(index=str).to_csv(quoting=2))


def workbook(frame, saved):
    frame.to_excel(packed := io.BytesIO())
    return saved(packed.getvalue())


MATRICES = {
    **CONTAINERS,
    "polars": polars,
    "names in a column": lambda frame, saved: frame.reset_index(names="node"),
    "columns in another order": lambda frame, saved: frame.iloc[:, ::-1],
    "parquet": lambda frame, saved: saved(frame.rename(columns=str).to_parquet()),
    "R": from_r,
    "R's write.table": lambda frame, saved: saved(frame.to_csv(sep="\t", index_label=False)),
    "only its rows named": lambda frame, saved: saved(frame.to_csv(header=False)),
    "xlsx": workbook,
    "dict of dicts": lambda frame, saved: frame.to_dict(),
    **{
        f"json by {orient}": lambda frame, saved, orient=orient: saved(frame.to_json(orient=orient))
        for orient in ("columns", "split")
    },
}
ENTRIES = {
    "flags": lambda ties: ties.astype(int),
    "boolean": lambda ties: ties > 0,
    "weights": lambda ties: ties * 2.5,
    "thresholded": lambda ties: ties * 0.833 + np.eye(len(ties)),
    "with gaps": lambda ties: (ties * 0.833).where(ties > 0),
}


@pytest.mark.parametrize("container", MATRICES)
def test_matrices(saved, container):
    for names in (lambda v: 10 * v + 5, "node {}".format):
        graph = nx.relabel_nodes(nx.barbell_graph(3, 1), names)
        for entries in ENTRIES.values():
            frame = entries(nx.to_pandas_adjacency(graph))
            assert_is(gb.as_graph(MATRICES[container](frame, saved)), graph)


@pytest.mark.parametrize("entries", ENTRIES)
def test_matrices_without_names(saved, entries):
    frame = ENTRIES[entries](nx.to_pandas_adjacency(PATH))
    rows = json.loads(frame.to_json(orient="values"))
    texts = (frame.to_csv(), frame.to_csv(index=False), json.dumps(rows))
    for matrix in (frame, frame.to_numpy(), rows, *texts):
        assert_is(gb.as_graph(saved(matrix) if isinstance(matrix, str) else matrix), PATH)


def test_symmetry_is_judged_at_the_precision_of_the_type(saved):
    single = np.corrcoef(np.random.default_rng(0).normal(size=(8, 20)), dtype=np.float32)
    single[1, 0] = np.nextafter(single[0, 1], np.float32(2))
    frame = pd.DataFrame(single)
    for matrix in (
        single,
        frame,
        single.tolist(),
        scipy.sparse.csr_array(single),
        saved(frame.to_csv()),
    ):
        assert not gb.as_graph(matrix).directed
    double = np.corrcoef(np.random.default_rng(0).normal(size=(8, 20)))
    double[1, 0] *= 1 + 1e-8
    with pytest.warns(gb.InputWarning, match="nearly symmetric"):
        assert gb.as_graph(double).directed


@pytest.mark.parametrize(
    ("table", "warning", "edges"),
    [
        (DENSE[:3, :3], "if its rows are edges, pass --src 0 --dst 1", "0-1 1-2"),
        (np.array([[1, 2, 3], [2, 3, 1], [3, 1, 2]]), "if it is a matrix", "1-2 1-3 2-3"),
        (np.array([[0, 1, 2], [1, 2, 3]]), "transpose it", "0-1 1-2"),
        (np.triu(DENSE), "triangular.*--undirected", "0>1 1>2 2>3 3>4"),
        ("userId,movieId\n1,1\n1,2\n2,3\n", "--bipartite", "1-2 2-3"),
        ("1 2 0.5\n3 4 0.5\n5 6 0.7\n", "no two edges share a node", "1-2 3-4 5-6"),
        ("person,class\nann,red\nbo,red\ncy,tan\n", "as in a node table", "ann-red bo-red cy-tan"),
        ("5 11 12\n5 12 13\n6 13 14\n6 14 11\n", "pass --src 1 --dst 2", "11-5 12-5 13-6 14-6"),
        (
            "u,v,km\n1,2,3\n2,3,4\n3,4,5\nTotal,9,12\n",
            "line 5, 'Total', as a row of totals",
            "1-2 2-3 3-4",
        ),
        ("a b\nb c\nz\n", r"1 row with a node and no edge, as in line 3 \('z'\)", "a-b b-c"),
        ("1\tx\t2,a\n2\ty\t3,b\n3\tz\t1,c\n", "only before its comma", "1-2 1-3 2-3"),
        (nx.path_graph(3, nx.DiGraph).edges, "directed=True", "0-1 1-2"),
    ],
)
def test_a_reading_that_may_be_wrong_comes_with_a_warning(saved, table, warning, edges):
    with pytest.warns(gb.InputWarning) as caught:
        graph = gb.as_graph(saved(table) if isinstance(table, str) else table)
    assert listed(graph) == edges
    assert pd.Series(graph.notes).str.contains(warning).any()
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("0 1 1\n0 2 1\n0 3 2\n", "0-1 0-2 0-3"),
        ("1 4 1\n2 4 2\n3 5 1\n", "1-4 2-4 3-5"),
        ("id,parent,name\n2,1,a\n3,1,b\n4,3,c\n", "1-2 1-3 3-4"),
        ("id,follows\n1,2\n2,3\n3,1\n", "1-2 1-3 2-3"),
        ("user_id,friend_id\n1,2\n2,3\n", "1-2 2-3"),
        ("x,y,w\n1,2,5\n2,3,6\n1,3,6\n1,4,2\n", "1-2 1-3 1-4 2-3"),
        ("1.1 1.2 7\n1.2 1.3 8\n", "1.1-1.2 1.2-1.3"),
        ("a,b,type1,type2\nk,l,p,q\nl,m,q,p\nm,n,p,q\n", "k-l l-m m-n"),
        (
            "who,what,rating1,rating2\nann,tea,1,2\nann,rum,2,1\nbo,tea,2,3\n",
            "ann-rum ann-tea bo-tea",
        ),
        ("start_time,end_time,start_stop,end_stop\n1,2,k,l\n2,3,l,m\n", "k-l l-m"),
        ("1,2.0\n2,3.0\n", "1-2 2-3"),
        ("007,7\n7,07\n07,7.0\n", "007-7 07-7 07-7.0"),
        ("0,0x0\n-0,0\n", "-0-0 0-0x0"),
        ("SUID,interaction,name\n8,pp,a (pp) b\n9,pp,b (pp) c d\n", "a-b b-c d"),
    ],
)
def test_small_tables(saved, text, edges):
    assert listed(gb.read_graph(saved(text))) == edges


@pytest.mark.parametrize("container", ["pandas", "csv", "csv with its index"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vertex,p,q\n1,0,0\n2,0.5,0\n3,0,2.5\n", "looks like a node table"),
        ("Id,Label\n1,Ann\n2,Bo\n", "looks like a node table"),
        ("id,age,group\n1,2,1\n2,3,1\n3,1,2\n4,2,2\n", "looks like a node table"),
        ("stop_id,stop_name,stop_lat\ns1,Elm,1.5\ns2,Oak,2.5\n", "looks like a node table"),
        ("airport,lat,lon\nAMS,52.3,4.7\nCDG,49.0,2.5\nLHR,51.4,0.4\n", "looks like a node table"),
        (
            "n,p,q,r,s\n10,a,b,x,y\n20,b,c,z,x\n30,c,a,z,y\n40,a,c,y,x\n",
            "columns 'p' and 'q' look like them, and so do columns 'r' and 's'; "
            "pass --src p --dst q or --src r --dst s$",
        ),
        (
            "who,p,q,r\na,1,0,0\nb,1,1,0\nc,0,n.d.,1\nd,0,0,1\nf,1,0,1\ng,0,0,1\n",
            "a matrix, but column 'q' holds 'n.d.'",
        ),
        ("p,q,r\n0.5,1.5,1\n2.5,3.5,1\n", "'p' holds fractions, and no two .* --src and --dst$"),
    ],
)
def test_refusals_say_what_was_seen(saved, container, text, message):
    frame = pd.read_csv(io.StringIO(text))
    if container == "csv with its index":
        message = message.replace("'p' holds fractions", "numbers the rows")
    with pytest.raises(gb.InputError, match=message):
        gb.as_graph(CONTAINERS[container](frame, saved))
    assert gb.as_graph(frame, src=0, dst=1).n_nodes


def test_one_node_stays_one_node(saved):
    mixed = gb.as_graph(pd.read_csv(io.StringIO("a,b\n1,2\n2,3\n3,x\n")))
    assert (listed(mixed), "read as text" in mixed.notes[0]) == ("1-2 2-3 3-x", True)
    floats = gb.as_graph(pd.DataFrame({"a": [1, 2], "b": [2.0, 3.0]}))
    assert (floats.nodes.tolist(), floats.nodes.dtype.kind) == ([1, 2, 3], "i")
    assert (
        listed(gb.as_graph(pd.DataFrame({"a": [1, 2, "3"], "b": ["2", "3", "x"]}))) == "1-2 2-3 3-x"
    )
    with pytest.warns(gb.InputWarning, match="differ in type are different nodes: 2 and '2'"):
        assert gb.as_graph(pd.DataFrame({"a": [1, 2, "2"], "b": [2, 3, "x"]})).n_nodes == 5
    assert gb.as_graph([(1, "x"), (2, "x")]).nodes.tolist() == [1, 2, "x"]
    rows = [("Ann Lee", "Bo"), ("Ann\u00a0Lee", "Bo")]
    for table in (rows, saved("src,dst\n" + "\n".join(map(",".join, rows)))):
        assert (
            "no-break space are different nodes: 'Ann Lee' and 'Ann\\xa0Lee'"
            in gb.as_graph(table).notes[-1]
        )


def test_a_star_as_an_edge_index_or_a_mapping():
    assert listed(gb.as_graph(np.array([[0, 0, 0, 0], [1, 2, 3, 4]]))) == "0-1 0-2 0-3 0-4"
    assert listed(gb.as_graph({"p": ["x", "y"], "q": ["z", "x"]})) == "p-x p-y q-x q-z"


def test_an_edge_without_the_weight_is_pointed_out():
    graph = nx.Graph([(0, 1, {"km": 4}), (1, 2)])
    for source in (graph, graph.adj):
        with pytest.warns(gb.InputWarning, match="gave weight 1 to . edges? without 'km'"):
            assert gb.as_graph(source, weight="km").lengths.tolist() == [4, 1]


def test_the_command_says_in_one_line_what_it_read(command, saved):
    for text, reading in {
        "1000 1 2\n1020 2 3\n1040 3 4\n": "an edge table, with the ends in columns 1 and 2",
        "w,to,from\n1,a,b\n": "an edge table, with the ends in columns 'from' and 'to'",
        ",a,b\na,0,1\nb,1,0\n": "an adjacency matrix of 2 rows",
        "graph { a -- b }": "DOT",
    }.items():
        assert command("rank", saved(text))[1].splitlines()[0].endswith(f"unweighted; {reading}")

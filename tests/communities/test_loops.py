"""Self-loops and parallel edges, which modularity counts and paths do not."""

import networkx as nx
import pandas as pd
import pytest
from pytest import approx
from support.graphs import edges

import gpubridge as gb

LOOPED, PARTS = edges("a-a a-b a-c b-c c-d d-e e-e"), [{*"abc"}, {*"de"}]
PARALLEL, HALVES = [*["ab"] * 4, *["cd"] * 3, "bc", "ad"], [{*"ab"}, {*"cd"}]


def test_loops(emulate):
    emulate()
    import cudf

    graph = gb.as_graph(LOOPED)
    for form in (
        LOOPED,
        pd.concat([LOOPED] * 2),
        cudf.DataFrame(LOOPED),
        gb.as_graph(graph, nodes=[*"ed"]),
    ):
        assert gb.modularity(form, PARTS) == approx(31 / 98)
    assert gb.modularity([("a", "a"), ("b", "b")], [{"a"}, {"b"}]) == 0.5
    assert gb.leiden([("a", "a"), ("b", "b")]).attrs["modularity"] == 0.5


@pytest.mark.parametrize("backend", ["cpu", "cugraph"])
@pytest.mark.parametrize("method", ["louvain", "leiden"])
def test_loops_keep_nodes_apart(emulate, method, backend):
    """Joining them gains 1 - (2w + 1) / 2, against the total."""
    emulate()
    for loop, count in ((0.4, 1), (0.6, 2)):
        frame = edges(f"a-a:{loop} a-b:1 b-b:{loop}")
        found = gb.communities(frame, method, weight="weight", backend=backend)
        assert found.partition.nunique() == count


def test_a_loops_bad_weight_troubles_only_modularity():
    frame = edges("a-a:-1 a-b:1 b-c:1 c-c:0")
    assert gb.betweenness(frame, weight="weight").betweenness.tolist() == [0, 1, 0]
    with pytest.warns(gb.InputWarning, match="self-loops of 1 node, such as a"):
        assert gb.modularity(frame, [{"a"}, {*"bc"}], weight="weight") == approx(-1 / 8)


def numbered(row, first=1):
    return "".join(row.format(*("abcd".index(end) + first for end in pair)) for pair in PARALLEL)


@pytest.mark.parametrize(
    "text",
    [
        "p edge 4 9\n" + numbered("e {} {}\n"),
        "% sym positive\n" + numbered("{} {}\n"),
        "nodedef>name\n1\n2\n3\n4\nedgedef>node1,node2\n" + numbered("{},{}\n"),
        "4 9\n2 2 2 2 4\n1 1 1 1 3\n2 4 4 4\n1 3 3 3\n",
        "1: 2 2 2 2 4\n2: 1 1 1 1 3\n3: 2 4 4 4\n4: 1 3 3 3\n",
        "1 w 2\n2 w 1\n1 x 2\n1 y 2\n1 z 2 4\n3 x 4 2\n3 y 4\n3 z 4\n",
    ],
    ids=["graph.col", "out.graph", "graph.gdf", "graph.metis", "graph.adjlist", "graph.sif"],
)
def test_parallel_edges_in_a_file(saved, request, text):
    assert gb.modularity(saved(text, request.node.callspec.id), [{1, 2}, {3, 4}]) == approx(22 / 81)


def test_direction_is_dropped_as_networkx_drops_it(tmp_path):
    graph = nx.MultiDiGraph([*PARALLEL, "ba", "cb", "cb", "dd"])
    nx.write_graphml(graph, path := tmp_path / "graph.graphml")
    expected = nx.community.modularity(graph.to_undirected(), HALVES)
    for form in (graph, path, gb.as_graph(graph)):
        assert gb.modularity(form, HALVES, directed=False) == approx(expected)
    assert gb.modularity(nx.MultiGraph(PARALLEL).edges, HALVES) == approx(22 / 81)

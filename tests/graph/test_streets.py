"""Road networks as they come: with one-way streets, and with links of no length."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.graphs import data_file, listed

import gpubridge as gb

RING = pd.DataFrame({"u": list("abcd"), "v": list("bcda"), "km": [1, 1, 1, 1.5]})
ARCS = "a>b b>c c>b d>c a>d d>a".split()


@pytest.mark.parametrize(
    "ways",
    [
        ["yes", "no", "-1", None],
        ["True", "FALSE", "reverse", ""],
        [1, 0, -1, np.nan],
        ["F", "B", "T", "B"],
        ["FT", "reversible", "TF", "N"],
    ],
    ids=range(5),
)
def test_one_way_streets(saved, ways):
    streets = RING.assign(way=ways)
    records = nx.MultiDiGraph((u, v, {"way": way}) for u, v, _, way in streets.to_numpy())
    for table in (streets, saved(streets.to_csv(index=False)), records):
        for directed in (None, True):
            graph = gb.as_graph(table, oneway="way", directed=directed)
            assert sorted(listed(graph).split()) == sorted(ARCS)


def test_a_row_gets_the_sum_of_its_arcs():
    streets = RING.assign(way=[True, False, False, False])
    graph = gb.as_graph(streets, weight="km", oneway="way")
    arcs = gb.edge_betweenness(graph).set_index(["src", "dst"]).betweenness
    rows = gb.edge_betweenness(graph, per_row=True)
    sums = [arcs[u, v] + arcs.get((v, u), 0) for u, v in zip(RING.u, RING.v, strict=True)]
    assert (rows.betweenness.tolist(), list(rows)) == (sums, [*streets, "betweenness"])


def test_one_way_streets_on_the_gpu(any_gpu):
    any_gpu()
    import cudf

    streets = cudf.DataFrame(RING.assign(way=["yes", "no", "-1", None], km=[0, 1, 1, 1.5]))
    found = gb.as_graph(streets, weight="km", oneway="way", min_length=0.5).edges().to_pandas()
    assert sorted(found.src + ">" + found.dst) == sorted(ARCS)
    assert found.weight.min() == 0.5


@pytest.mark.parametrize(
    ("graph", "given", "message"),
    [
        (RING.assign(way=["yes", "no", "perhaps", "no"]), {"oneway": "way"}, "row 2 has 'perhaps'"),
        (RING, {"oneway": "way"}, "oneway: there is no column 'way'"),
        (RING.assign(way=True), {"oneway": "way", "directed": False}, "makes a graph directed"),
        (np.ones((5, 5)) - np.eye(5), {"oneway": "way"}, "these have none"),
        (RING, {"min_length": 1}, "min_length needs weights"),
        (RING, {"min_length": 0, "weight": "km"}, "min_length must be above zero"),
        (RING.assign(km=-1), {"min_length": 1, "weight": "km"}, "has weight -1"),
    ],
)
def test_refusals(graph, given, message):
    with pytest.raises(gb.InputError, match=message):
        gb.as_graph(graph, **given)


def test_short_lengths_are_raised():
    graph = gb.as_graph(RING.assign(km=[0, 0.2, 1, 2]), weight="km", min_length=0.5)
    assert (sorted(graph.lengths), graph.notes) == ([0.5, 0.5, 1, 2], ("raised 2 weights to 0.5",))
    assert sorted(gb.as_graph(graph, min_length=1.5).lengths) == [1.5, 1.5, 1.5, 2]


def test_the_refusal_of_zero_times_names_a_value_that_works(command):
    words = "rank", data_file("ChicagoSketch_net.tntp"), "--weight", "free_flow_time"
    status, _, err = command(*words)
    hint = err[err.index("(--min-length") + 1 :].partition(")")[0]
    assert (status, command(*words, *hint.split())[0]) == (1, 0)

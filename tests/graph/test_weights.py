"""What weights mean, whatever type they come in, and what is said of those that are odd."""

import shlex

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import gpubridge as gb


def test_only_a_table_that_mirrors_every_row_lists_its_edges_twice():
    rows = [("a", "b", 3), ("b", "a", 3), ("b", "c", 3)]
    for last, strengths in ((2, [6, 5]), (3, [3, 3])):
        graph = gb.as_graph([*rows, ("c", "b", last)], weight="weight")
        assert graph.strengths.tolist() == strengths
    assert gb.as_graph(rows, weight="weight").strengths.tolist() == [6, 3]


@pytest.mark.parametrize("lengths", [(0.1, 0.2, 0.3), (1.1, 2.2, 3.3), (100.1, 0.007, 100.107)])
def test_lengths_tie_within_the_rounding_of_single_precision(backend, lengths):
    triangle = pd.DataFrame({"src": [0, 1, 0], "dst": [1, 2, 2], "km": np.float32(lengths)})
    assert gb.betweenness(triangle, weight="km", backend=backend).betweenness[1] == 0.5
    triangle.loc[2, "km"] *= np.float32(1.00001)
    assert gb.betweenness(triangle, weight="km", backend=backend).betweenness[1] == 1


def test_single_precision_scores_as_double_does():
    streets = nx.to_pandas_edgelist(nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9)))
    for seed in range(5):
        streets["km"] = np.random.default_rng(seed).integers(1, 30, len(streets)) / 10
        single, double = (streets.astype({"km": kind}) for kind in (np.float32, np.float64))
        assert gb.bridgeness(single, weight="km").equals(gb.bridgeness(double, weight="km"))


PATH = pd.DataFrame({"src": [0, 1], "dst": [1, 2], "km": [1.5, 2.0]})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"weight": PATH.km}, "weight must be the name of a column"),
        ({"weight": PATH.km.to_numpy()}, "weight must be the name of a column"),
        ({"weight": lambda u, v, data: 1}, "put the values in one"),
        ({"src": [0, 1]}, "src must be the name of a column"),
        ({"directed": PATH.km > 1}, "directed must be one True or False"),
        ({"bipartite": PATH.km > 1}, "bipartite must be True or False"),
        ({"cutoff": [1, 2]}, "cutoff must be one number"),
        ({"cutoff": np.arange(2)}, "cutoff must be one number"),
    ],
)
def test_values_where_a_name_or_one_value_belongs(given, message):
    for graph in (PATH, nx.path_graph(3)):
        with pytest.raises(gb.InputError, match=message):
            gb.bridgeness(graph, **given)


def test_durations_are_lengths_in_seconds():
    timed = PATH.assign(km=pd.to_timedelta(PATH.km, "min"))
    for graph in (timed, pa.table(timed), nx.from_pandas_edgelist(timed, "src", "dst", "km")):
        assert gb.as_graph(graph, weight="km").lengths.tolist() == [90, 120]
    for minutes, score in ((3, 0), (4, 1)):
        cutoff = pd.Timedelta(minutes=minutes)
        assert gb.betweenness(timed, weight="km", cutoff=cutoff).betweenness[1] == score


def test_zeros(saved):
    with pytest.raises(gb.InputError, match=r"min_length=0.2 \(--min-length 0.2\)"):
        gb.as_graph(PATH.assign(km=[0, 2]), weight="km")
    counted = PATH.assign(count=[0, 3])
    for table in (counted, saved(counted.to_csv(index=False))):
        assert any("kept 1 row whose count is 0" in note for note in gb.as_graph(table).notes)
    stored = scipy.sparse.coo_array(([0.0, 0.0, 2, 2], ([0, 1, 1, 2], [1, 0, 2, 1])))
    assert "took 2 stored zeros for no edge" in gb.as_graph(stored).notes[0]


@pytest.mark.parametrize("text", ["0.5 a b\n1.5 b c\n", "src,dst,travel time\na,b,0.5\nb,c,1.5\n"])
def test_the_hint_at_a_weight_works_when_pasted(command, saved, text):
    hint = next(note for note in gb.read_graph(saved(text)).notes if "to use them" in note)
    status, out, _ = command("rank", saved(text), *shlex.split(hint.partition("them: ")[2][:-1]))
    assert (status, "3 nodes, 2 edges, undirected, weighted" in out) == (0, True)


def test_durations_on_the_gpu(any_gpu):
    any_gpu()
    import cudf

    timed = cudf.DataFrame(PATH.assign(km=pd.to_timedelta(PATH.km, "min")))
    assert gb.as_graph(timed, weight="km").lengths.get().tolist() == [90, 120]

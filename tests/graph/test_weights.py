"""What weights mean, whatever type they come in, and what is said of those that are odd."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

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

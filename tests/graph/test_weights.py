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

"""Graphs and helpers that many tests share."""

import itertools
import os
import random
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
FIGURE_1 = "0-1 0-6 1-2 1-3 1-4 1-5 2-3 2-4 3-4 6-7 6-8 6-9 6-10 7-8 7-9 8-9"


def edges(text):
    """A frame from "a-b:2 b-c:1"."""
    rows = []
    for word in text.split():
        pair, _, weight = word.partition(":")
        ends = [int(end) if end.isdigit() else end for end in pair.split("-")]
        rows.append((*ends, float(weight or 1)))
    return pd.DataFrame(rows, columns=["src", "dst", "weight"])


def grid(rows, columns=None):
    ids = np.arange(rows * (columns or rows)).reshape(rows, -1)
    across = np.stack([ids[:, :-1].ravel(), ids[:, 1:].ravel()], axis=1)
    return np.concatenate([across, np.stack([ids[:-1].ravel(), ids[1:].ravel()], axis=1)])


def layers(count):
    """Layers of two nodes, with all four arcs from each to the next."""
    return np.array(
        [(2 * i + a, 2 * i + 2 + b) for i in range(count - 1) for a in (0, 1) for b in (0, 1)]
    )


def karate():
    return nx.karate_club_graph()


def column(frame, name="betweenness"):
    keys = frame["vertex"] if "vertex" in frame else zip(frame["src"], frame["dst"], strict=True)
    return dict(zip(keys, frame[name], strict=True))


def assert_same_scores(actual, expected, rtol=1e-9):
    pd.testing.assert_frame_equal(actual, expected, rtol=rtol, atol=1e-9)


def data_file(name):
    if not os.environ.get("GPUBRIDGE_DATA"):
        pytest.skip("set GPUBRIDGE_DATA to a folder of real networks to run this")
    (path,) = Path(os.environ["GPUBRIDGE_DATA"]).glob(f"*/{name}")
    return path


def python(code, timeout=300, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=timeout, **options
    )


def listed(graph):
    """Its edges as text, such as "a-b b-c" or "a>b"."""
    pairs = [tuple(map(str, pair)) for pair in graph.edges()[["src", "dst"]].to_numpy(object)]
    if graph.directed:
        return " ".join(sorted(map(">".join, pairs)))
    return " ".join(sorted("-".join(sorted(pair)) for pair in pairs))


def assert_is(graph, expected):
    """That a Graph has the nodes, the edges and the direction of a NetworkX graph."""
    found = nx.DiGraph() if graph.directed else nx.Graph()
    found.add_nodes_from(graph.nodes.tolist())
    found.add_edges_from(graph.edges()[["src", "dst"]].to_numpy(object).tolist())
    assert (graph.n_nodes, graph.directed) == (len(expected), expected.is_directed())
    assert {v: set(found[v]) for v in found} == {v: set(expected[v]) for v in expected}


def foldable(seed):
    """Each node of a small graph becomes a few twins, linked or not, and trees grow on some."""
    rng = random.Random(seed)
    plan = nx.gnm_random_graph(rng.randint(2, 7), rng.randint(1, 9), seed=rng.randrange(10**6))
    copies = {v: [(v, at) for at in range(rng.choice([1, 1, 2, 3]))] for v in plan}
    graph = nx.empty_graph(itertools.chain(*copies.values()))
    for v, w in plan.edges:
        graph.add_edges_from(itertools.product(copies[v], copies[w]))
    for v in plan:
        graph.add_edges_from(itertools.combinations(copies[v], 2) if rng.random() < 0.4 else [])
    for leaf in range(rng.randint(0, 10)):
        graph.add_edge(rng.choice(list(graph)[-rng.choice([2, 99]) :]), leaf)
    numbers = rng.sample(range(len(graph)), len(graph))
    return nx.relabel_nodes(graph, dict(zip(graph, numbers, strict=True))), rng

"""Graphs that are full of trees and twins, against the oracle, on every back end."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from support import oracle
from support.graphs import foldable

import gpubridge as gb
from gpubridge.engines import Resources, Task, folding
from gpubridge.engines.folding import twins
from gpubridge.engines.select import make_engine
from gpubridge.measures.lengths import network_of


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("of_edges", [False, True])
def test_sums_and_their_squares(backend, weighted, of_edges):
    for case in range(96 if backend == "cpu" else 8):
        whole, rng = foldable(f"{case} {weighted} {of_edges}")
        rows = [(a, b, Fraction(rng.choice([1, 2, 5]) if weighted else 1)) for a, b in whole.edges]
        triples = [(a, b, float(length)) for a, b, length in rows]
        graph = gb.as_graph(triples, src=0, dst=1, weight=2, nodes=range(len(whole)))
        exclude, squares = ("both", "source")[case % 2], case % 4 > 1 and case % 3 > 0
        sources = rng.sample(range(len(whole)), rng.randint(1, len(whole)))
        task = Task(of_edges, exclude == "both", squares, n_sources=len(whole))
        counts = []
        engine = make_engine(network_of(graph), task, backend, Resources())
        sums = engine.run(np.array(sources), counts.append)
        keys = (
            map(frozenset, zip(graph.src, graph.dst, strict=True))
            if of_edges
            else range(len(whole))
        )
        shares = [oracle.shares(rows, False, source, of_edges, exclude) for source in sources]
        by_source = np.array([[share[key] for share in shares] for key in keys], float)
        expected = np.hstack([by_source.sum(axis=1), (by_source**2).sum(axis=1)])
        found = sums if isinstance(sums, np.ndarray) else sums.get()
        assert found == approx(expected[:, : task.columns], rel=1e-11, abs=0), case
        assert sum(counts) == len(sources)


def core_size(graph, **task):
    return folding.fold(network_of(gb.as_graph(graph)), Task(**task)).core.n_nodes


def test_what_is_left():
    assert core_size(nx.balanced_tree(3, 5)) == 1
    assert core_size(nx.complete_graph(9)) == 1
    assert core_size(nx.complete_bipartite_graph(5, 7)) == 2
    assert core_size(nx.lollipop_graph(5, 9), edges=True) == 5


def test_equal_hashes_alone_make_no_twins(monkeypatch):
    for wrong in ({2: 0}, {1: 0}, {3: 0}):

        def match(src, dst, degrees, table, found, wrong=wrong):
            found.first[list(wrong)] = list(wrong.values())
            return 1

        monkeypatch.setattr(twins, "_match", match)
        assert gb.betweenness(nx.cycle_graph(6)).betweenness.tolist() == approx([2] * 6)


def test_a_gpu_gets_the_folded_graph(emulate):
    gpu = emulate(folds=True)
    scores = gb.bridgeness(nx.tadpole_graph(5, 400), backend="cuda")
    assert scores.bridgeness.max() == approx(201 * 201)
    assert 0 < len(gpu.launches) < 50

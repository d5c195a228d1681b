"""A small graph with a random choice of targets, node weights and cutoff, and the oracle's scores."""

import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
from pytest import approx

import gpubridge as gb
from support import oracle


class Case:
    def __init__(self, seed, nodes, rows, directed, weighted, may_cut=True):
        self.seed, self.nodes, self.rows, self.directed = seed, nodes, rows, directed
        if not weighted:
            self.rows = [(a, b, 1) for a, b, _ in rows]
        triples = [(a, b, float(length)) for a, b, length in rows]
        weight = 2 if weighted else None
        self.graph = gb.as_graph(
            triples, src=0, dst=1, weight=weight, directed=directed, nodes=nodes
        )
        self.rng = rng = random.Random(seed)
        kinds = 1 + seed % 7
        self.targets = rng.sample(nodes, rng.randint(1, len(nodes))) if kinds & 1 else None
        self.weights = {v: rng.choice([0, 0.1, 1, 3.7, 250]) for v in nodes} if kinds & 2 else None
        self.cutoff = self.some_distance() if kinds & 4 and may_cut else None

    @classmethod
    def random(cls, seed, directed, weighted, largest=18):
        return cls(seed, *oracle.random_case(seed, weighted, largest), directed, weighted)

    def some_distance(self):
        """One that some pair has exactly, so that the cutoff meets ties."""
        arcs = oracle.arcs_of(self.rows, self.directed)
        paths = [found[0] for s in self.nodes for found in oracle.shortest_paths(arcs, s).values()]
        return sum(map(arcs.get, pairwise(self.rng.choice(paths))))

    @property
    def options(self):
        cutoff = None if self.cutoff is None else float(self.cutoff)
        return {"targets": self.targets, "node_weight": self.weights, "cutoff": cutoff}

    def weight_of(self, node):
        return Fraction(self.weights[node] if self.weights else 1)

    def shares(self, source, of_edges, exclude, among=None):
        """`among` narrows the targets further."""
        targets = set(self.targets or self.nodes) & set(self.nodes if among is None else among)
        weights = {
            t: self.weight_of(source) * self.weight_of(t) * (t in targets) for t in self.nodes
        }
        return oracle.shares(
            self.rows, self.directed, source, of_edges, exclude, weights, self.cutoff
        )

    def by_source(self, of_edges, exclude):
        """Of shape (sources, rows, 2), over ordered pairs."""
        ends = zip(self.graph.src.tolist(), self.graph.dst.tolist(), strict=True)
        keys = list(ends if self.directed else map(frozenset, ends)) if of_edges else self.nodes
        shares = [self.shares(source, of_edges, exclude) for source in self.nodes]
        return np.array([[share[key] for key in keys] for share in shares], float)

    def check(self, **how):
        for measure, of_edges in ((gb.bridgeness, False), (gb.edge_bridgeness, True)):
            exclude = self.rng.choice(["both", "both", "source"])
            sources = self.rng.choice([None, None, self.nodes[::2]])
            scores = measure(self.graph, exclude=exclude, sources=sources, **self.options, **how)
            expected = self.by_source(of_edges, exclude)[sources or self.nodes].sum(axis=0)
            found = scores[["betweenness", "bridgeness"]].to_numpy() * (2 - self.directed)
            assert found == approx(expected, rel=1e-9, abs=0), self.seed
            assert scores.attrs["exact"]

"""Every combination of options against the oracle, on every back end."""

import itertools
import random
import statistics

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import oracle
from support.graphs import assert_same_scores

import gpubridge as gb


def expected(nodes, rows, directed, of_edges, exclude, sources, sampled, normalized, key):
    """Betweenness and bridgeness of one node or edge, then their standard errors if sampled."""
    population = len(nodes) - (not of_edges)
    unit = 1 / (population * (population - 1)) if normalized else 1 if directed else 0.5
    columns = list(
        zip(*(share[key] for source, share in sources.items() if source != key), strict=True)
    ) or [(), ()]
    if not sampled:
        return [float(sum(values)) * unit for values in columns]
    draws = len(columns[0])
    errors = [
        (statistics.variance(values) / draws * (1 - draws / population)) ** 0.5
        for values in columns
    ]
    return [float(x) * population * unit for x in [*map(statistics.mean, columns), *errors]]


@pytest.mark.parametrize("mode", ["exact", "sources", "k"])
@pytest.mark.parametrize("weights", [None, "lengths", "strengths"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.filterwarnings("ignore:all scores are 0")
def test_against_oracle(backend, directed, weights, mode):
    combinations = itertools.product(
        [False, True], ["both", "source"], [False, True], range(4 if backend == "cpu" else 1)
    )
    for case, (of_edges, exclude, normalized, _) in enumerate(combinations):
        seed = f"{directed} {weights} {mode} {case}"
        nodes, rows = oracle.random_case(seed, weights)
        if weights == "strengths":  # these add up, so keep one row an edge
            rows = list({frozenset(row[:2]): row for row in rows}.values())
        values = [float(1 / length if weights == "strengths" else length) for *_, length in rows]
        frame = pd.DataFrame([row[:2] for row in rows], columns=["src", "dst"]).assign(w=values)
        count = random.Random(seed).randint(3, len(nodes))
        drawn = nodes if mode == "exact" else random.Random(case).sample(nodes, count)
        options = {"exact": {}, "sources": {"sources": drawn}, "k": {"k": count, "seed": case}}[
            mode
        ]
        scores = (gb.edge_bridgeness if of_edges else gb.bridgeness)(
            frame,
            nodes=nodes,
            directed=directed,
            weight=weights and "w",
            invert=weights == "strengths",
            exclude=exclude,
            normalized=normalized,
            backend=backend,
            **options,
        )
        shares = {s: oracle.shares(rows, directed, s, of_edges, exclude) for s in drawn}
        assert len(scores) == (
            len(oracle.arcs_of(rows, directed)) // (2 - directed) if of_edges else len(nodes)
        )
        for row in scores.itertuples(index=False):
            key = row.vertex if not of_edges else row[:2] if directed else frozenset(row[:2])
            want = expected(
                nodes, rows, directed, of_edges, exclude, shares, mode == "k", normalized, key
            )
            assert (row.betweenness, row.bridgeness) == approx(want[:2], rel=1e-11, abs=0), seed
            assert row.local == approx(want[0] - want[1], abs=1e-9)
            if mode == "k":
                assert (row.betweenness_se, row.bridgeness_se) == approx(want[2:], abs=1e-5), seed


@pytest.mark.parametrize("unit", [1e-300, 1e-12, 1 / 3, 1e12, 1e306])
def test_row_order_and_unit_change_nothing(backend, unit):
    _, rows = oracle.random_case(5, True, largest=40)
    frame = pd.DataFrame([(a, b, float(w)) for a, b, w in rows], columns=["src", "dst", "w"])
    other = frame.sample(frac=1, random_state=0).assign(w=lambda f: f.w * unit)
    options = {"weight": "w", "backend": backend, "k": 12, "seed": 0}
    assert_same_scores(gb.bridgeness(other, **options), gb.bridgeness(frame, **options), 1e-6)


def test_disjoint_sources_add_up(backend):
    pairs = np.random.default_rng(0).integers(90, size=(130, 2))
    whole = gb.bridgeness(pairs, backend=backend).set_index("vertex")
    parts = [gb.bridgeness(pairs, sources=whole.index[at::3], backend=backend) for at in range(3)]
    assert_same_scores(sum(part.set_index("vertex") for part in parts), whole)

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gpubridge as gb


def degrees(graph, partition):
    """Each node's links in all, and those that leave its community."""
    ends, groups = graph.edges().to_numpy(), partition.partition.to_numpy()
    outside = groups[ends[:, 0]] != groups[ends[:, 1]]
    return (np.bincount(pairs.ravel(), minlength=graph.n_nodes) for pairs in (ends, ends[outside]))


@pytest.mark.parametrize("unbiased", [False, True])
@pytest.mark.parametrize("mixing", [0, 0.2, 0.7, 1])
def test_degrees_sizes_and_mixing(unbiased, mixing):
    graph, partition = gb.lfr(6000, mixing, unbiased=unbiased, seed=0)
    total, outside = degrees(graph, partition)
    sizes = partition.partition.value_counts()
    assert (graph.n_nodes, graph.notes) == (6000, ())  # nothing had to be merged or dropped
    assert total.mean() == approx(15, rel=0.04)
    assert outside.sum() / total.sum() == approx(mixing, abs=0.01)
    assert 20 <= sizes.min() < sizes.max() <= 50
    assert sizes.mean() == approx(31 / np.log(51 / 20) - 0.5, rel=0.06)
    assert unbiased or 40 < total.max() <= 45


@pytest.mark.parametrize("exponent", [2, 3])
def test_degrees_follow_the_power_law(exponent):
    options = {"mean_degree": 10, "max_degree": 100, "min_size": 150, "max_size": 300}
    total, _ = degrees(*gb.lfr(40_000, degree_exponent=exponent, seed=0, **options))
    counts = np.histogram(total, [11.5, 23.5, 47.5])[0]
    assert np.log2(counts[0] / counts[1]) == approx(exponent - 1, abs=0.2)


def test_only_standard_lfr_makes_its_hubs_the_bridges():
    def hubs_against_small(unbiased):
        total, outside = degrees(*gb.lfr(6000, unbiased=unbiased, seed=0))
        inside = total - outside
        return outside[inside >= 20].mean() / outside[inside <= 8].mean()

    assert hubs_against_small(False) > 3
    assert 0.8 < hubs_against_small(True) < 1.1


def test_girvan_newman_benchmark():
    graphs = [gb.girvan_newman_benchmark(6, seed=seed) for seed in range(20)]
    total, outside = np.mean([list(degrees(*made)) for made in graphs], axis=(0, 2))
    assert (total, outside) == approx((16, 6), rel=0.02)
    assert graphs[0][1].partition.value_counts().tolist() == [32] * 4


@pytest.mark.parametrize(
    "make", [gb.lfr, gb.girvan_newman_benchmark, lambda seed: gb.lfr(unbiased=True, seed=seed)]
)
def test_a_seed_repeats(make):
    first, again, other = (make(seed=seed)[0].edges() for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mixing": 1.5}, "mixing"),
        ({"mean_degree": 60}, "mean_degree"),
        ({"mean_degree": 1}, "mean_degree"),
        ({"max_degree": 200}, "raise max_size"),
        ({"min_size": 60}, "max_size"),
        ({"n": 30, "max_degree": 20}, "can't be split"),
        ({"min_size": 300, "max_size": 310}, "can't be split"),
        ({"n": 10**12}, "past the limit"),
        ({"degree_exponent": float("nan")}, "degree_exponent"),
        ({"mean_degree": 44, "min_size": 3, "size_exponent": 3}, "of the links fit"),
    ],
)
def test_impossible_parameters(options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.lfr(seed=0, **options)


def test_any_parameters_give_a_graph_or_a_refusal():
    rng, made = np.random.default_rng(0), 0
    for seed in range(150):
        n, least, degree = (int(rng.integers(2, top)) for top in (80, 20, 15))
        try:
            graph, _ = gb.lfr(
                n,
                rng.choice([0, 0.5, 1]),
                unbiased=seed % 2,
                mean_degree=rng.uniform(1, degree),
                max_degree=degree,
                min_size=least,
                max_size=least + seed % 30,
                seed=seed,
            )
        except gb.InputError:
            continue
        made += 1
        assert (graph.n_nodes, graph.notes) == (n, ())
    assert made > 30
    with pytest.raises(gb.InputError, match="outside"):
        gb.girvan_newman_benchmark(17)


def test_the_command(command, tmp_path):
    assert (
        command("generate", "unbiased-lfr", "-n", 300, "--seed", 1, "-o", tmp_path / "g.csv.gz")[0]
        == 0
    )
    graph, partition = gb.lfr(300, unbiased=True, seed=1)
    assert gb.read_graph(tmp_path / "g.csv.gz").edges().equals(graph.edges())
    assert pd.read_csv(tmp_path / "g.groups.csv").equals(partition)
    assert command("generate", "girvan-newman", "--outside", 2, "-o", tmp_path / "g.gexf")[0] == 0
    assert gb.read_graph(tmp_path / "g.gexf").node_attributes.community.nunique() == 4

"""Reproduce Jensen et al., "Detecting global bridges in networks"."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import gpubridge as gb
from benchmarks.common import data_file, print_header, print_row
from gpubridge import plots
from gpubridge.cli.demo import FIGURE_1
from gpubridge.io.groups import read_groups

SEEDS = 10


def curve_of(graph: gb.Graph, partition: pd.DataFrame) -> pd.DataFrame:
    return gb.ranking_curve(gb.bridgeness(graph), gb.global_indicator(graph, partition))


def airports() -> tuple[gb.Graph, pd.DataFrame]:
    """Prints the two airports of Buenos Aires. Returns the network of those with a country."""
    graph = gb.read_graph(data_file("routes.dat.gz"), src=2, dst=4)
    countries = read_groups(data_file("airports.dat.gz"), graph.nodes, 4, 3)
    with warnings.catch_warnings(action="ignore", category=gb.InputWarning):
        table = (
            gb.bridgeness(graph).merge(gb.global_indicator(graph, countries)).set_index("vertex")
        )
    ranks = table.rank(ascending=False, method="min")
    print_header("airport", "betweenness", "its rank", "bridgeness", "its rank", "global indicator")
    for code, name in (("AEP", "Aeroparque"), ("EZE", "Ezeiza")):
        cells = [
            cell
            for score in ("betweenness", "bridgeness")
            for cell in (table[score][code], int(ranks[score][code]))
        ]
        print_row([name, *cells, table.global_indicator[code]])
    located = table.global_indicator.dropna().index
    return gb.as_graph(
        graph.edges()[graph.edges().isin(set(located)).all(axis=1)], nodes=located
    ), countries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("paper.png"))
    output = parser.parse_args().output

    print_header("Figure 1", "betweenness", "bridgeness")
    for row in gb.bridgeness(FIGURE_1).head(2).itertuples():
        print_row([f"node {row.vertex}", row.betweenness, row.bridgeness])
    networks = {
        "Unbiased LFR": [gb.lfr(unbiased=True, seed=seed) for seed in range(SEEDS)],
        "Standard LFR": [gb.lfr(seed=seed) for seed in range(SEEDS)],
        "OpenFlights by country": [airports()],
    }
    authors = gb.read_graph(data_file("ca-CondMat.txt.gz"))
    networks["ca-CondMat, Louvain"] = [(authors, gb.louvain(authors, seed=0, backend="cpu"))]

    print_header(
        "network",
        "top tenth: bridgeness",
        "betweenness",
        "lead, least to most",
        "all ranks: bridgeness",
        "betweenness",
    )
    figure = Figure((12, 3.2), layout="constrained")
    for ax, (name, cases) in zip(figure.subplots(1, 4, sharey=True), networks.items(), strict=True):
        curves = [curve_of(*case) for case in cases]
        top, whole = (
            np.array([c.head(len(c) // part).mean()[1:] for c in curves]) for part in (10, 1)
        )
        lead = top[:, 0] - top[:, 1]
        spread = f"{lead.min():+.3f}" + f" to {lead.max():+.3f}" * (len(lead) > 1)
        print_row(
            [
                name,
                *(f"{x:.3f}" for x in top.mean(axis=0)),
                spread,
                *(f"{x:.3f}" for x in whole.mean(axis=0)),
            ]
        )
        plots.ranking_curve(sum(curves) / len(curves), ax=ax).set_title(name)
        ax.label_outer()
    figure.savefig(output, dpi=90)


if __name__ == "__main__":
    main()

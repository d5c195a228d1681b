"""McCarthy's comparison of community methods against planted groups, and two real networks."""

import argparse
import functools
import random
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import gpubridge as gb
from benchmarks.common import data_file, plain_of, print_header, print_row
from gpubridge.io.groups import read_groups
from gpubridge.machine import usable_cores

QUICK = ("infomap", "louvain", "path-sharing", "differential")
SLOW = ("girvan-newman", "bridgeness", "vertex-edge", "vertex")  # they recompute betweenness
_LFR = {"n": 1000, "mean_degree": 20, "max_degree": 50}
_MIXING = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
# By name: the generator, which takes the mixing, and the mixings to try.
BENCHMARKS: dict[str, tuple[Callable[..., Any], tuple[float, ...]]] = {
    "Girvan-Newman benchmark": (
        lambda mixing, seed: gb.girvan_newman_benchmark(16 * mixing, seed=seed),
        tuple(z / 16 for z in (2, 4, 6, 7, 8)),
    ),
    "LFR, sizes 10-50": (functools.partial(gb.lfr, **_LFR, min_size=10, max_size=50), _MIXING),
    "LFR, sizes 20-100": (functools.partial(gb.lfr, **_LFR, min_size=20, max_size=100), _MIXING),
}


def judge(graph: gb.Graph, truth: Any, method: str) -> tuple[float, float, int]:
    if method == "infomap":
        random.seed(0)
        found = pd.DataFrame(
            {
                "vertex": graph.nodes,
                "partition": plain_of(graph).for_igraph().community_infomap().membership,
            }
        )
    else:
        # Past the first hops a dense graph's neighbourhoods are the whole graph.
        options = {"c": 1} if method == "differential" else {}
        found = gb.communities(graph, method, seed=0, threads=1, progress=False, **options)
    with warnings.catch_warnings(action="ignore", category=gb.InputWarning):  # about overlaps
        return (
            gb.nmi(truth, found),
            gb.vertex_classification(truth, found),
            found.partition.nunique(),
        )


def on_benchmark(job: tuple[str, str, float, int]) -> tuple[Any, ...]:
    name, method, mixing, seed = job
    return *job, *judge(*BENCHMARKS[name][0](mixing=mixing, seed=seed), method)[:2]


def on_real_network(job: tuple[str, str]) -> str:
    name, method = job
    graph = gb.read_graph(data_file(name))
    truth = (
        graph.node_attributes["value"]
        if "football" in name
        else read_groups(data_file("email-Eu-core-department-labels.txt"), graph.nodes)
    )
    return "{:.2f}, {:.2f} ({})".format(*judge(graph, truth, method))


def draw(means: pd.DataFrame, output: Path) -> None:
    figure = Figure((12, 6), layout="constrained")
    axes = figure.subplots(2, len(BENCHMARKS), sharey=True, sharex="col")
    for column, name in zip(axes.T, BENCHMARKS, strict=True):
        column[0].set_title(name)
        for ax, score in zip(column, means.columns, strict=True):
            for at, method in enumerate(QUICK + SLOW):
                if (name, method) in means.index:
                    style = (
                        {"color": "black", "linestyle": "--"}
                        if method == "infomap"
                        else {"color": f"C{at - 1}"}
                    )
                    ax.plot(
                        means.loc[name, method][score],
                        marker="o",
                        markersize=3,
                        label=method,
                        **style,
                    )
            ax.set(xlabel="share of links between communities", ylabel=score, ylim=(-0.03, 1.03))
            ax.spines[["top", "right"]].set_visible(False)
            ax.label_outer()
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False
    )
    figure.savefig(output, dpi=85)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("comparison.png"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--all",
        action="store_true",
        help="also run the slow methods on the large graphs, for hours",
    )
    arguments = parser.parse_args()

    def methods(name: str) -> tuple[str, ...]:
        return QUICK + SLOW * (arguments.all or name.startswith(("Girvan", "football")))

    jobs = [
        (name, m, mixing, seed)
        for name, (_, mixings) in BENCHMARKS.items()
        for m in methods(name)
        for mixing in mixings
        for seed in range(arguments.seeds)
    ]
    real = ("football.gml", "email-Eu-core.txt")
    real_jobs = [(name, method) for name in real for method in methods(name)]
    with ProcessPoolExecutor(usable_cores()) as pool:
        results = dict(zip(real_jobs, pool.map(on_real_network, real_jobs), strict=True))
        print_header(
            "NMI, vertex classification (communities)", *(name.split(".")[0] for name in real)
        )
        for method in QUICK + SLOW:
            print_row([method, *(results.get((name, method)) for name in real)])
        rows = list(pool.map(on_benchmark, jobs))
    keys = ["benchmark", "method", "mixing"]
    means = (
        pd.DataFrame(rows, columns=[*keys, "seed", "NMI", "vertex classification"])
        .drop(columns="seed")
        .groupby(keys)
        .mean()
    )
    for name, (_, mixings) in BENCHMARKS.items():
        print_header(f"NMI: {name}", *(f"{mixing:.2f}" for mixing in mixings))
        for method in methods(name):
            print_row([method, *(f"{value:.2f}" for value in means.loc[name, method].NMI)])
    draw(means, arguments.output)


if __name__ == "__main__":
    main()

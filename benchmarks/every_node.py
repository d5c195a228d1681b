"""A right score for every node: balanced sources beside plain ones, and beside NetworKit's.

The median error is over all nodes that score, and the top error is the root mean square over the
true top 100. Both are relative, and in percent.
"""

import functools
import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import networkit
import numpy as np
import pandas as pd

import gpubridge as gb
from benchmarks import common
from benchmarks.common import Plain, alone, print_header, print_row, timed, title
from gpubridge.machine import usable_cores
from gpubridge.measures.estimates import error_of_all

SLASHDOT, CAIDA = "soc-Slashdot0902.txt.gz", "tech-RL-caida.edges.gz"
HIGHWAYS, FLORIDA = "world-highways.txt.gz", "road-FLA.txt.gz"
TOP, SEEDS = 100, range(5)
_REFERENCE_DRAWS = 2048  # of a graph that is too large for an exact run
_TRUTHS = Path(tempfile.gettempdir()) / "gpubridge-benchmarks"

on_cpu = functools.partial(gb.bridgeness, backend="cpu", progress=False)
balanced = functools.partial(on_cpu, sampler="balanced")


def _truth(name: str, weight: str | None = None, measure: Any = gb.bridgeness, **how: Any) -> Any:
    """A finished checkpoint keeps it for the next run, since some take minutes."""
    _TRUTHS.mkdir(exist_ok=True)
    saved = _TRUTHS / f"{measure.__name__} {title(name, weight)}.ckpt"
    graph = common.load(name, weight).for_us()
    return graph, measure(graph, backend="cpu", progress=False, checkpoint=saved, **how)


def _reference(name: str, weight: str | None = None) -> Any:
    return _truth(name, weight, sampler="balanced", k=_REFERENCE_DRAWS, seed=len(SEEDS))


def _by_rank(truth: pd.Series) -> np.ndarray:
    return np.argsort(-truth.to_numpy(), kind="stable")[: (truth > 0).sum()]


def _errors(samples: list[Any], truth: pd.Series) -> tuple[float, float]:
    """The median error and the top error."""
    rows = _by_rank(truth)
    off = 100 * abs(np.array(samples)[:, rows] / truth.to_numpy()[rows] - 1)
    return float(np.median(off)), math.sqrt(np.mean(off[:, :TOP] ** 2))


def _covered(samples: list[pd.DataFrame], truth: pd.Series) -> list[str]:
    within = [abs(s.bridgeness - truth) <= 2 * s.bridgeness_se + 1e-9 * truth for s in samples]
    by_rank = np.mean(within, axis=0)[_by_rank(truth)]
    return [f"{by_rank[:TOP].mean():.0%}", f"{by_rank.mean():.0%}"]


def errors() -> None:
    columns = ("median error %: plain", "balanced", "top error %: plain", "balanced")
    print_header("bridgeness", "sources", *columns, "covered: top 100", "all")
    for name, weight, k, measure in (
        ("ca-CondMat.txt.gz", None, 256, gb.bridgeness),
        ("as-22july06.gml.gz", None, 256, gb.bridgeness),
        ("PGPgiantcompo.graph", None, 256, gb.bridgeness),
        ("power.gml", None, 256, gb.bridgeness),
        ("scale-free:20000", None, 256, gb.bridgeness),
        ("lfr:20000", None, 256, gb.bridgeness),
        (CAIDA, None, 256, gb.bridgeness),
        (CAIDA, None, 1024, gb.bridgeness),
        (SLASHDOT, None, 1024, gb.bridgeness),
        ("geometric:20000", None, 256, gb.bridgeness),
        ("rome99.gr", "weight", 256, gb.bridgeness),
        ("ca-GrQc.txt", "random", 256, gb.bridgeness),
        ("ca-CondMat.txt.gz", None, 256, gb.edge_bridgeness),
        ("rome99.gr", "weight", 256, gb.edge_bridgeness),
    ):
        graph, exact = _truth(name, weight, measure)
        plain, ours = (
            [measure(graph, k=k, sampler=sampler, seed=seed, backend="cpu") for seed in SEEDS]
            for sampler in ("sources", "balanced")
        )
        both = [_errors([s.bridgeness for s in each], exact.bridgeness) for each in (plain, ours)]
        row = title(name, weight) + (", edges" if measure is gb.edge_bridgeness else "")
        figures = (each[kind] for kind in range(2) for each in both)
        print_row([row, k, *figures, *_covered(ours, exact.bridgeness)])


def source_time() -> None:
    """A run of few sources is taken off each side, which leaves the set-up out."""
    print_header("ms a source", "plain", "balanced", "ratio")
    for name, weight, k in (
        ("ca-CondMat.txt.gz", None, 2048),
        (SLASHDOT, None, 1024),
        (CAIDA, None, 512),
        ("scale-free:200000", None, 512),
        ("grid:300", None, 512),
        (SLASHDOT, "random", 256),
        ("grid:300", "random", 256),
    ):
        run = functools.partial(on_cpu, common.load(name, weight).for_us(), seed=0)
        each = []
        for sampler in ("sources", "balanced"):
            few, many = (
                timed(functools.partial(run, k=count, sampler=sampler), 5)[0]
                for count in (k // 4, k)
            )
            each.append(1000 * (many - few) / (k - k // 4))
        print_row([title(name, weight), *each, each[1] / each[0]])


def _estimate_betweenness(graph: Any, seed: int) -> np.ndarray:
    networkit.setSeed(seed, True)
    found = networkit.centrality.EstimateBetweenness(graph, 512, False, True)
    found.run()
    return np.array(found.scores()) / 2  # it counts a pair in both directions


def against_networkit() -> None:
    """Ours takes the fewest sources, in steps of 32, whose median error is as low."""
    columns = ("NetworKit s", "median error %", "our sources", "ours s", "median error %", "ratio")
    print_header("betweenness", *columns)
    networkit.setNumberOfThreads(usable_cores())
    for name in (SLASHDOT, CAIDA):
        (graph, exact), plain = _truth(name), common.load(name)
        ends = np.ascontiguousarray(plain.pairs.T, np.uint64)
        peers_graph = networkit.GraphFromCoo((ends[0], ends[1]), n=plain.n)
        seconds, scores = timed(functools.partial(_estimate_betweenness, peers_graph, 0), 1)
        wanted = _errors([scores], exact.betweenness)[0]
        for k in range(32, 513, 32):
            run = functools.partial(gb.betweenness, graph, k=k, sampler="balanced", backend="cpu")
            runs = [timed(functools.partial(run, seed=seed), 1) for seed in SEEDS]
            error = _errors([found.betweenness for _, found in runs], exact.betweenness)[0]
            if error <= wanted:
                break
        ours = statistics.median(each for each, _ in runs)
        print_row([title(name), seconds, wanted, k, ours, error, seconds / ours])


def settings() -> None:
    """The truth on roads is a far larger balanced sample, with another seed."""
    columns = ("top error %", "median error %", "scoring nodes given 0")
    print_header("bridgeness, 3 seeds", "setting", "drawn", "seconds", *columns)
    top_list, every_node = {"precision": 0.05}, {"precision": 0.1, "top": "all"}
    as_networkx, as_many = {"k": 1024}, {"k": 1024, "sampler": "balanced"}
    for name, weight, truth_of, options in (
        (CAIDA, None, _truth, (top_list, every_node | {"precision": 0.3}, as_many, as_networkx)),
        (HIGHWAYS, "weight", _reference, (top_list, every_node)),
        (FLORIDA, None, _reference, (top_list, every_node)),
    ):
        graph, truth = truth_of(name, weight)
        for how in options:
            runs = [timed(functools.partial(on_cpu, graph, seed=s, **how), 1) for s in range(3)]
            scores = [found.bridgeness for _, found in runs]
            missed = np.mean([(each[truth.bridgeness > 0] == 0).mean() for each in scores])
            setting = ", ".join(f"{key}={value!r}" for key, value in how.items()).replace("'", '"')
            drawn = runs[0][1].attrs.get("sampler", "sources")
            seconds = statistics.median(each for each, _ in runs)
            figures = seconds, *_errors(scores, truth.bridgeness)[::-1], f"{missed:.1%}"
            print_row([title(name, weight), f"`{setting}`", drawn, *figures])


def command() -> None:
    """Timed whole, from starting Python to the written file."""
    print_header("road-FLA, from its file to Parquet", "seconds")
    with tempfile.TemporaryDirectory() as folder:
        start = [sys.executable, "-m", "gpubridge", "rank", common.data_file(FLORIDA)]
        start += ["--seed", "0", "--backend", "cpu", "-o", Path(folder) / "scores.parquet"]
        for flags in ("--precision 0.05", "--precision 0.1 --top all"):
            run = functools.partial(subprocess.check_output, [*start, *flags.split()])
            print_row([f"`rank {flags}`", timed(run)[0]])


def _for_all(plain: Plain, precision: float) -> tuple[float, int, float, float]:
    graph = plain.for_us()
    seconds, scores = timed(lambda: on_cpu(graph, precision=precision, top="all", seed=0), 1)
    error = error_of_all(scores.bridgeness.to_numpy(), scores.bridgeness_se.to_numpy())
    return seconds, scores.attrs["sources"], 100 * error, float((scores.bridgeness > 0).mean())


def millions() -> None:
    """No truth is within reach, so the error is the one that the run states."""
    columns = ("precision", "sources", "seconds", "median standard error %", "nodes that score")
    print_header('top="all"', *columns, "peak GB")
    for name, precision in (("scale-free:1000000", 0.8), ("lfr:1000000", 0.8)):
        (seconds, sources, error, share), peak = alone(_for_all, common.load(name), precision)
        print_row([name, precision, sources, seconds, error, f"{share:.0%}", peak])


def _compile() -> None:
    for name, weight in (("scale-free:20000", None), ("grid:100", None), ("grid:100", "random")):
        graph = common.load(name, weight).for_us()
        on_cpu(graph, precision=0.5, sampler="pairs")
        balanced(graph, k=32)


if __name__ == "__main__":
    _compile()
    common.run_parts(__doc__, errors, source_time, against_networkit, settings, command, millions)

"""Graphs, timing and tables for all the benchmarks."""

import argparse
import functools
import multiprocessing
import os
import platform
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pandas as pd

import gpubridge as gb
from gpubridge.machine import processor, usable_cores

REPEATS, ENOUGH_SECONDS = 3, 6.0


@dataclass
class Plain:
    """A simple graph as arrays, which every library can take."""

    n: int
    pairs: np.ndarray
    lengths: np.ndarray | None = None
    directed: bool = False

    def for_us(self) -> gb.Graph:
        import scipy.sparse

        values = np.ones(len(self.pairs)) if self.lengths is None else self.lengths
        matrix = scipy.sparse.coo_array((values, self.pairs.T), shape=(self.n, self.n))
        return gb.as_graph(
            matrix, directed=self.directed, weight=None if self.lengths is None else "weight"
        )

    def for_igraph(self) -> igraph.Graph:
        return igraph.Graph(self.n, self.pairs, self.directed)


def plain_of(graph: gb.Graph) -> Plain:
    edges = graph.edges()
    pairs = np.stack([graph.nodes.get_indexer(edges[end]) for end in ("src", "dst")], axis=1)
    return Plain(graph.n_nodes, pairs, edges["weight"].to_numpy() if graph.weighted else None)


def data_file(name: str) -> Path:
    if Path(name).exists():
        return Path(name)
    found = sorted(Path(os.environ.get("GPUBRIDGE_DATA", "data")).rglob(name))
    if not found:
        raise FileNotFoundError(f"{name}: set GPUBRIDGE_DATA to a folder that holds it")
    return found[0]


def load(name: str, weight: str | None = None) -> Plain:
    """A file, read as undirected, or a generated graph such as grid:SIDE or scale-free:NODES.

    slow-links also takes a side. geometric, lfr, path, star, dag and tiny-components take nodes.
    """
    kind, _, size = name.partition(":")
    random.seed(0)  # igraph draws from this
    makers = {
        "grid": lambda side: igraph.Graph.Lattice([side, side], circular=False),
        "scale-free": lambda n: igraph.Graph.Barabasi(n, 5),
        "geometric": lambda n: igraph.Graph.GRG(n, (8 / np.pi / n) ** 0.5),
        "path": lambda n: igraph.Graph.Ring(n, circular=False),
        "star": igraph.Graph.Star,
        "dag": lambda n: igraph.Graph.Barabasi(n, 5, directed=True),  # as papers cite older ones
        "tiny-components": lambda n: igraph.Graph(n, [(v, v + 1) for v in range(n - 1) if ~v % 8]),
    }
    if kind in makers:
        made = makers[kind](int(size))
        plain = Plain(
            made.vcount(), np.array(made.get_edgelist(), np.int32), None, made.is_directed()
        )
    elif kind == "slow-links":
        plain = _with_slow_links(load(f"grid:{size}"))
    elif kind == "lfr":
        shape = {"mean_degree": 10, "max_degree": 1000, "max_size": 5000}
        plain = plain_of(gb.lfr(int(size), 0.2, unbiased=True, seed=0, **shape)[0])
    else:
        named = None if weight == "random" else weight
        plain = plain_of(gb.read_graph(data_file(name), directed=False, weight=named))
    if weight == "random":
        plain.lengths = np.random.default_rng(0).uniform(0.01, 1, len(plain.pairs))
    order = np.lexsort(np.sort(plain.pairs, axis=1).T[::-1])  # as our results list edges
    lengths = None if plain.lengths is None else plain.lengths[order]
    return Plain(plain.n, plain.pairs[order], lengths, plain.directed)


def title(name: str, weight: str | None = None) -> str:
    lengths = {None: "", "weight": ", lengths", "random": ", random lengths"}
    return name.split(".")[0] + lengths[weight]


def _with_slow_links(grid: Plain) -> Plain:
    """Streets of length 1, and two random links of length 5,000 for every nine nodes."""
    links = np.random.default_rng(0).integers(grid.n, size=(2 * grid.n // 9, 2))
    lengths = np.repeat([1, 5000], [len(grid.pairs), len(links)])
    rows = np.column_stack([np.concatenate([grid.pairs, links]), lengths])
    return plain_of(gb.as_graph(rows, src=0, dst=1, weight=2))


def timed(work: Callable[[], Any], repeats: int = REPEATS) -> tuple[float, Any]:
    """The median of a few runs, or of one if it is long."""
    seconds: list[float] = []
    while len(seconds) < repeats and sum(seconds) < ENOUGH_SECONDS:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def alone(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the peak memory in GB of a fresh process that computes it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = work(*arguments)
    (peak_kb,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return result, int(peak_kb) / 1e6


def _command(*words: object) -> float:
    """Returns its peak memory in GB."""
    words = [sys.executable, "-m", "gpubridge", *map(str, words)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{words} failed")
    return usage.ru_maxrss / 1e6


def save_as_parquet(name: str, weight: str | None, path: Path) -> None:
    plain = load(name, weight)
    table = pd.DataFrame(plain.pairs, columns=["src", "dst"])
    (table.assign(length=plain.lengths) if weight else table).to_parquet(path)


def rank_and_report(name: str, weight: str | None = None) -> Iterator[list[Any]]:
    """For each of the two commands: its words, its seconds, those over `rank`'s, and its peak GB."""
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "graph.parquet"), []
        alone(save_as_parquet, name, weight, path)
        flags = "--precision", 0.05, "--seed", 0, *(("--weight", "length") if weight else ())
        for words in (["rank"], ["report", "-o", Path(folder, "report.html")]):
            run = functools.partial(_command, *words, path, *flags)
            peak, _ = alone(run)  # this compiles. A child starts at its parent's peak.
            times.append(timed(run)[0])
            yield [f"`{words[0]} --precision 0.05`", times[-1], times[-1] / times[0], peak]


def check_agreement(name: str, ours: Any, theirs: Any, rtol: float = 1e-7) -> None:
    if not np.allclose(ours, theirs, rtol=rtol, atol=1e-6):
        raise SystemExit(f"scores differ from {name}'s")


def print_machine() -> None:
    print(
        f"{processor()}, {usable_cores()} cores, Python {platform.python_version()}, igraph {igraph.__version__}"
    )


def print_header(*names: str) -> None:
    print()
    print_row(names)
    print("|" + "---|" * len(names))


def print_row(cells: Iterable[Any]) -> None:
    def shown(cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
        return f"{cell:,}" if isinstance(cell, int) else "-" if cell is None else str(cell)

    print("|", " | ".join(map(shown, cells)), "|", flush=True)


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    """All of a benchmark's parts, or those that --part names."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--part", nargs="+", choices=by_name, default=list(by_name))
    chosen = parser.parse_args().part
    print_machine()
    for name in chosen:
        by_name[name]()

"""Our time for betweenness, bridgeness and the local term, beside the peers' for betweenness alone.

Without arguments it runs the standard graphs, the real ones from the folder GPUBRIDGE_DATA.
"""

import argparse
import random
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import networkit
import numpy as np
import rustworkx

import gpubridge as gb
from benchmarks import common, graph_tool_peer
from benchmarks.common import Plain, timed
from gpubridge.engines.cuda import status
from gpubridge.machine import usable_cores


@dataclass(frozen=True)
class Case:
    graph: str
    k: int | None = None
    weight: str | None = None


SMALL_WORLD = [
    Case("facebook_combined.txt.gz"),
    Case("ca-GrQc.txt"),
    Case("wiki-Vote.txt.gz"),
    Case("PGPgiantcompo.graph"),
    Case("as-22july06.gml.gz", 1024),
    Case("ca-CondMat.txt.gz", 1024),
    Case("soc-Slashdot0902.txt.gz", 256),
    Case("tech-RL-caida.edges.gz", 256),
]
SUITES = {
    "small-world": SMALL_WORLD,
    "deep": [Case("power.gml"), Case("rome99.gr"), Case("grid:100")],
    "weighted": [
        Case("rome99.gr", weight="weight"),
        Case("ca-GrQc.txt", weight="random"),
        Case("world-highways.txt.gz", 256, "weight"),
    ],
    "slow-links": [
        Case("slow-links:40"),
        Case("slow-links:150", 2048),
        Case("slow-links:150", 256),
    ],
    "edges": SMALL_WORLD,
    "generated": [Case("scale-free:10000"), Case("geometric:10000")],
}
PEERS = ("graph-tool", "igraph", "NetworKit", "rustworkx")


def peer_runs(
    plain: Plain, sources: list[int] | None, edges: bool
) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each peer that can do the job, its graph already built. A run returns None if it drew its own sources."""
    graph = plain.for_igraph()
    measure = graph.edge_betweenness if edges else graph.betweenness
    yield "igraph", lambda: measure(weights=plain.lengths, sources=sources)
    if edges:
        return

    kit = networkit.Graph(plain.n, weighted=plain.lengths is not None)
    for at, (a, b) in enumerate(plain.pairs.tolist()):
        kit.addEdge(a, b, 1.0 if plain.lengths is None else plain.lengths[at])

    def with_networkit() -> Any:
        if sources is None:
            return np.array(networkit.centrality.Betweenness(kit).run().scores()) / 2
        networkit.centrality.EstimateBetweenness(kit, len(sources), False, True).run()
        return None

    yield "NetworKit", with_networkit
    if sources is None and plain.lengths is None:
        rust = rustworkx.PyGraph()
        rust.add_nodes_from(range(plain.n))
        rust.add_edges_from_no_data([tuple(pair) for pair in plain.pairs.tolist()])
        yield (
            "rustworkx",
            lambda: list(rustworkx.betweenness_centrality(rust, normalized=False).values()),
        )


def graph_tool_seconds(
    plain: Plain, sources: list[int] | None, edges: bool, expected: Any
) -> float | None:
    if (python := graph_tool_peer.python_with_it()) is None:
        return None
    job = {
        "n": plain.n,
        "pairs": plain.pairs,
        "lengths": plain.lengths,
        "sources": sources,
        "edges": edges,
    }
    given = {name: np.asarray(value) for name, value in job.items() if value is not None}
    with graph_tool_peer.started(python, usable_cores(), **given) as run:
        runs = [run()]
        while (
            len(runs) < common.REPEATS
            and sum(seconds for seconds, _ in runs) < common.ENOUGH_SECONDS
        ):
            runs.append(run())
    if not np.allclose(expected, runs[0][1], rtol=1e-7, atol=1e-6):  # ours agree with igraph's
        print(
            "graph-tool's scores are wrong on the next graph, as when its path counts pass 64 bits"
        )
    return statistics.median(seconds for seconds, _ in runs)


def gpu_backends() -> list[str]:
    faults = {"cuda": status.find_gpu(), "cugraph": status.find_cugraph()}
    return [backend for backend, fault in faults.items() if fault is None]


def gpu_seconds(
    backend: str, plain: Plain, sources: list[int] | None, edges: bool, expected: Any
) -> float | None:
    """None where cuGraph can't do the job. It computes betweenness alone."""
    measure = (
        gb.betweenness if backend == "cugraph" else gb.edge_bridgeness if edges else gb.bridgeness
    )
    if backend == "cugraph" and (edges or plain.lengths is not None):
        return None
    try:
        seconds, scores = timed(
            lambda: measure(plain.for_us(), sources=sources, backend=backend, progress=False)
        )
    except gb.BackendError:
        if backend == "cugraph":  # its path counts would overflow
            return None
        raise
    common.check_agreement(backend, scores.betweenness, expected)
    return seconds


def run_case(case: Case, edges: bool) -> float:
    plain = common.load(case.graph, case.weight)
    sources = (
        random.Random(0).sample(range(plain.n), case.k) if case.k and case.k < plain.n else None
    )
    measure = gb.edge_bridgeness if edges else gb.bridgeness

    def ours(threads: int | None = None) -> Any:
        return measure(
            plain.for_us(), sources=sources, backend="cpu", threads=threads, progress=False
        )

    scores = ours().betweenness  # this also compiles
    peers = {}
    for name, work in peer_runs(plain, sources, edges):
        peers[name], theirs = timed(work)
        if theirs is not None:
            common.check_agreement(name, scores, theirs)
    if by_graph_tool := graph_tool_seconds(plain, sources, edges, scores):
        peers["graph-tool"] = by_graph_tool
    seconds, one_thread = timed(ours)[0], timed(lambda: ours(threads=1))[0]
    fastest = min(peers.values())
    name = case.graph.split("/")[-1].split(".")[0]
    if case.weight == "random":
        name += ", random lengths"
    common.print_row(
        [
            name,
            plain.n,
            len(plain.pairs),
            case.k or "all",
            *map(peers.get, PEERS),
            seconds,
            fastest / seconds,
            fastest / one_thread,
            *(gpu_seconds(backend, plain, sources, edges, scores) for backend in gpu_backends()),
        ]
    )
    return fastest / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "graphs", nargs="*", help="files, grid:SIDE, scale-free:NODES or geometric:NODES"
    )
    parser.add_argument("-k", type=int, help="number of sources")
    parser.add_argument("--weight", help="a weight's name, or 'random'")
    parser.add_argument("--edges", action="store_true")
    parser.add_argument("--suite", nargs="+", choices=SUITES, default=list(SUITES))
    arguments = parser.parse_args()
    suites = {name: SUITES[name] for name in arguments.suite}
    if arguments.graphs:
        cases = [Case(graph, arguments.k, arguments.weight) for graph in arguments.graphs]
        suites = {"edges" if arguments.edges else "graph": cases}
    common.print_machine()
    if graph_tool_peer.python_with_it() is None:
        print(
            "graph-tool, often the fastest peer, is skipped: install it, or set GRAPH_TOOL_PYTHON"
        )
    for name, cases in suites.items():
        common.print_header(
            name,
            "nodes",
            "edges",
            "sources",
            *(f"{p} s" for p in PEERS),
            "ours s",
            "ratio",
            "ratio, 1 thread",
            *(f"{backend} s" for backend in gpu_backends()),
        )
        ratios = []
        for case in cases:
            try:
                ratios.append(run_case(case, name == "edges"))
            except FileNotFoundError as error:
                print(f"skipped {error}")
        if ratios:
            print(
                f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, lowest {min(ratios):.1f}"
            )


if __name__ == "__main__":
    main()

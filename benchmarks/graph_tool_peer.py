"""graph-tool, which is not on PyPI and so usually lives in another Python: Debian's, or conda's.

Run as a script there, this builds a graph once and then times betweenness whenever it gets a line.
"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np


@functools.cache
def python_with_it() -> str | None:
    for python in filter(
        None, (os.environ.get("GRAPH_TOOL_PYTHON"), sys.executable, "/usr/bin/python3")
    ):
        with contextlib.suppress(OSError):
            if not subprocess.run(
                [python, "-Ic", "import graph_tool"], capture_output=True
            ).returncode:
                return python
    return None


@contextlib.contextmanager
def started(
    python: str, threads: int, **job: np.ndarray
) -> Iterator[Callable[[], tuple[float, np.ndarray]]]:
    """Gives a function that returns one run's seconds, and its scores."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "job.npz"), **job)
        command = [python, "-I", __file__, folder, str(threads)]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as peer:

            def run() -> tuple[float, np.ndarray]:
                print(file=peer.stdin, flush=True)
                return float(peer.stdout.readline()), np.load(Path(folder, "scores.npy"))

            yield run


def _serve(folder: Path, threads: int) -> None:
    import graph_tool
    from graph_tool.centrality import betweenness

    graph_tool.openmp_set_num_threads(threads)
    job = np.load(folder / "job.npz")
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(int(job["n"]))
    graph.add_edge_list(job["pairs"])
    lengths = graph.new_edge_property("double", vals=job["lengths"]) if "lengths" in job else None
    sources = job["sources"] if "sources" in job else None
    for _ in sys.stdin:
        start = time.perf_counter()
        of_nodes, of_edges = betweenness(graph, pivots=sources, weight=lengths, norm=False)
        seconds = time.perf_counter() - start
        np.save(folder / "scores.npy", (of_edges if job["edges"] else of_nodes).a)
        print(seconds, flush=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))

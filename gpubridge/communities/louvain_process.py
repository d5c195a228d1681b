"""scikit-network's Louvain and Leiden. They can't be interrupted, so a large graph gets a process of its own.

That process runs this file as a script, and so imports nothing else of the package.
"""

import contextlib
import ctypes
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

EDGES_WITHOUT_A_PROCESS = 100_000  # done in under a second, which starting a process also takes
_POLL_SECONDS = 0.1


def _cluster(job: Any, on_round: Callable[[int], None]) -> np.ndarray:
    """`on_round` is told how many communities are left."""
    import scipy.sparse
    from sknetwork.clustering import Leiden, Louvain

    base: Any = Leiden if job["method"] == "leiden" else Louvain

    class Reporting(base):  # type: ignore[misc]
        def print_log(self, *words: Any) -> None:
            if " Clusters:" in words:
                on_round(int(words[words.index(" Clusters:") + 1]))

    if base is Leiden:  # it draws from C's generator, which it never seeds
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).srand(1)
    n = int(job["n"])
    one_way = scipy.sparse.csr_matrix((job["strengths"], (job["src"], job["dst"])), shape=(n, n))
    method = Reporting(
        float(job["resolution"]),
        "newman",
        tol_optimization=1e-4,
        tol_aggregation=1e-4,
        return_probs=False,
        return_aggregate=False,
    )
    return np.asarray(method.fit(one_way + one_way.T).labels_)


def labels_for(
    job: dict[str, Any], on_round: Callable[[int], None], on_wait: Callable[[], None]
) -> np.ndarray:
    """Raises ChildProcessError if the process fails."""
    if len(job["src"]) <= EDGES_WITHOUT_A_PROCESS or not sys.executable:
        return _cluster(job, on_round)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "job.npz"), **job)
        last_line = ""
        with subprocess.Popen(
            [sys.executable, "-P", __file__, folder],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                for line in _lines(process.stdout, on_wait):
                    last_line = line.strip()
                    if last_line.isdecimal():
                        on_round(int(last_line))
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            raise ChildProcessError(f"it ended with status {process.returncode}: {last_line}")
        return np.asarray(np.load(Path(folder, "labels.npy")))


def _lines(stream: Any, on_wait: Callable[[], None]) -> Iterator[str]:
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def read() -> None:
        with contextlib.suppress(ValueError):  # it was closed
            for line in stream:
                lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            line = lines.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            on_wait()
            continue
        if line is None:
            return
        yield line


if __name__ == "__main__":
    found = _cluster(np.load(Path(sys.argv[1], "job.npz")), lambda count: print(count, flush=True))
    np.save(Path(sys.argv[1], "labels.npy"), found)

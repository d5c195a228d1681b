"""The command on a tiny file: the first time after installing, when it compiles, and later."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import print_header, print_machine, print_row, timed

_ROUNDS = 5


def _first_and_later() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tiny.csv")
        path.write_text("a,b\nb,c\nc,d\nd,e\nb,f\nf,d\n")
        command = [sys.executable, "-m", "gpubridge", "rank", str(path)]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def rank() -> None:
            subprocess.run(command, env=environment, check=True, capture_output=True)

        return timed(rank, 1)[0], timed(rank)[0]


if __name__ == "__main__":
    print_machine()
    print_header("`gpubridge rank`", "the first time, s", "later, s")
    rounds = [_first_and_later() for _ in range(_ROUNDS)]
    print_row(["six edges", *map(statistics.median, zip(*rounds, strict=True))])

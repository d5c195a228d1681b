"""From a CSV file to a graph, beside pandas.read_csv and pandas.factorize. Each run is a fresh process."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import gpubridge as gb
from benchmarks.common import alone, print_header, print_machine, print_row, timed

_EDGES_A_NODE, _BLOCK = 5, 1_000_000
# Each gives its columns from the ends as numbers, and says whether it has a header.
KINDS = {
    "numbered nodes": lambda ends, _: ({"source": ends[0], "target": ends[1]}, True),
    "sparse numbers": lambda ends, _: ({"source": ends[0] * 1009, "target": ends[1] * 1009}, True),
    "named nodes": lambda ends, _: ({"source": _named(ends[0]), "target": _named(ends[1])}, True),
    "a time first, no header": lambda ends, times: (
        {"t": times, "i": ends[0], "j": ends[1]},
        False,
    ),
}


def _named(numbers: np.ndarray) -> pa.Array:
    return pc.binary_join_element_wise("user", pa.array(numbers).cast(pa.string()), "_")


def _write(path: Path, kind: str, n_edges: int) -> bool:
    rng = np.random.default_rng(0)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        for start in range(0, n_edges, _BLOCK):
            rows = np.arange(start, min(start + _BLOCK, n_edges))
            ends = rng.integers(n_edges // _EDGES_A_NODE, size=(2, len(rows)))
            columns, has_header = KINDS[kind](ends, 1_600_000_000 + rows // 10 * 20)
            if has_header and not start:
                file.write(",".join(columns).encode() + b"\n")
            pyarrow.csv.write_csv(pa.table(columns), file, options)
    return has_header


def _with_pandas(path: Path, has_header: bool) -> float:
    def load() -> object:
        frame = pd.read_csv(path, header=0 if has_header else None)
        return pd.factorize(pd.concat([frame.iloc[:, -2], frame.iloc[:, -1]]))

    return timed(load)[0]


def _with_ours(path: Path, n_edges: int) -> float:
    seconds, n_nodes = timed(lambda: gb.read_graph(path).n_nodes)
    if n_nodes > n_edges // _EDGES_A_NODE:
        raise SystemExit("the wrong columns were taken for the ends")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, nargs="+", default=[5_000_000, 50_000_000])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    print_machine()
    print_header(
        "CSV", "edges", "MB", "pandas s", "ours s", "ours / pandas", "ns a byte", "peak / file"
    )
    for kind in arguments.kinds:
        for n_edges in arguments.edges:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "edges.csv")
                has_header = _write(path, kind, n_edges)
                size = path.stat().st_size
                theirs, _ = alone(_with_pandas, path, has_header)
                ours, peak = alone(_with_ours, path, n_edges)
            per_byte = ours * 1e9 / size, peak * 1e9 / size
            print_row([kind, n_edges, size / 1e6, theirs, ours, ours / theirs, *per_byte])


if __name__ == "__main__":
    main()

"""The CUDA engine on paper: compiler reports, emulated launch counts, and a model of memory traffic.

Nothing here runs on a GPU. The first table needs CuPy and NVRTC, and the second g++.
"""

import importlib.util
import sys
from pathlib import Path

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import shortest_path

import gpubridge as gb
from benchmarks import common
from benchmarks.common import Plain, print_header, print_row

TESTS = Path(__file__).parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "cuda")]

SECTOR = 32  # bytes; the least that a GPU moves
BANDWIDTH = 900e9  # a V100's, on which Gunrock's figures were published
THREADS_AN_SM = {75: 1024, 80: 2048, 89: 1536, 90: 2048, 120: 1536}


def compiled() -> None:
    import nvrtc

    from gpubridge.engines.cuda.runtime import FAMILIES

    print_header("kernel", "shared bytes", *(f"sm_{arch}" for arch in THREADS_AN_SM))
    for family in FAMILIES:
        block = 256 if family == "small_world" else 512
        reports = {arch: nvrtc.resources(family, arch) for arch in THREADS_AN_SM}
        for name in sorted(reports[80]):
            cells = []
            for arch, most in THREADS_AN_SM.items():
                registers = reports[arch][name]["registers"]
                resident = min(65536 // (-(-registers // 8) * 8 * block), most // block) * block
                cells.append(f"{registers}, {resident / most:.0%}")
            print_row([f"{family}: `{name}`", reports[80][name]["shared"], *cells])


def launches() -> None:
    import emulator

    print_header("graph", "mapping", "launches", "host waits")
    for name, weight, sources, mapping in (
        ("polblogs.gml", None, 32, "small-world"), ("grid:60", None, 4, "deep"), ("rome99.gr", "weight", 4, "weighted"),
    ):  # fmt: skip
        graph, marks = common.load(name, weight).for_us(), []
        with emulator.emulated(["cupy"]) as gpu:

            def mark(done: int, total: int, marks: list = marks, gpu: object = gpu) -> None:
                marks.append((done, gpu.launches.total(), len(gpu.host_copies)))

            gb.bridgeness(graph, k=sources, seed=0, backend="cuda", progress=mark)
        print_row(
            [name.split(".")[0], mapping, marks[-1][1] - marks[0][1], marks[-1][2] - marks[0][2]]
        )


def _sectors(lanes: np.ndarray, lanes_a_sector: int) -> int:
    return int(lanes.reshape(-1, lanes_a_sector, lanes.shape[1]).any(axis=1).sum())


def small_world_bytes(
    depths: np.ndarray, tails: np.ndarray, heads: np.ndarray
) -> tuple[float, float]:
    """For one group of 32 sources: all traffic, and the part that is lookups of masks."""
    degrees = np.bincount(tails, minlength=depths.shape[1])
    total = masks = 0
    for depth in range(int(depths[np.isfinite(depths)].max()) + 1):
        here = depths == depth
        steps = here[:, tails] & (depths == depth + 1)[:, heads]
        entries, scanned = int(here.any(axis=0).sum()), int(degrees[here.any(axis=0)].sum())
        # Three kernels read each entry's row, and a mask for each arc; expand reads a second on a hit.
        masks += SECTOR * (3 * scanned + int(steps.any(axis=0).sum()) + 6 * entries)
        total += 3 * 4 * scanned + entries * (
            3 * 2 * SECTOR + 7 * 8 + 2 * SECTOR
        )  # rows, queue, sums
        total += SECTOR * (_sectors(steps, 4) + _sectors(steps, 2))  # counts pulled; pairs pulled
        total += SECTOR * (2 * _sectors(here, 4) + _sectors(here, 2))  # and written
    return total + masks, masks


def block_bytes(depths: np.ndarray, tails: np.ndarray, heads: np.ndarray, weighted: bool) -> float:
    """For one source. Every gather is a sector. Weights add two scans, and the lengths to each."""
    reached, links = (
        np.isfinite(depths).mean(axis=0).sum(),
        (depths[:, tails] + 1 == depths[:, heads]).sum() / len(depths),
    )
    scans, per_arc = (5, 12 + SECTOR) if weighted else (3, 4 + SECTOR)
    by_node = SECTOR * (2 * scans + (12 if weighted else 6)) + 2 * 28
    return float(
        scans * per_arc * len(tails) + by_node * reached + SECTOR * (5 if weighted else 3) * links
    )


def traffic() -> None:
    print_header(
        "graph",
        "mapping",
        "bytes an arc and source",
        "with masks in L2",
        "bound, ns an arc and source",
    )
    for name, mapping in (
        ("facebook_combined.txt.gz", "small-world"), ("soc-Slashdot0902.txt.gz", "small-world"),
        ("tech-RL-caida.edges.gz", "small-world"), ("rome99.gr", "deep"), ("rome99.gr", "weighted"),
    ):  # fmt: skip
        plain: Plain = common.load(name)
        tails, heads = np.concatenate([plain.pairs, plain.pairs[:, ::-1]]).T
        matrix = scipy.sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (plain.n, plain.n))
        # As in an exact run: 32 neighbours in the engine's order, which is by highest-degree neighbour.
        rank = np.bincount(tails, minlength=plain.n) * plain.n + np.arange(plain.n)
        hub = rank.copy()
        np.maximum.at(hub, tails, rank[heads])
        order, rng = np.argsort(hub, kind="stable"), np.random.default_rng(0)
        groups = {"": [order[at : at + 32] for at in rng.integers(plain.n - 32, size=4)]}
        if mapping == "small-world":
            groups = {
                ", exact": groups[""],
                ", 32 random sources": [rng.choice(plain.n, 32, replace=False)],
            }
        for kind, samples in groups.items():
            depths = [
                shortest_path(matrix, unweighted=True, indices=sources) for sources in samples
            ]
            if mapping == "small-world":
                total, masks = (
                    np.mean([small_world_bytes(d, tails, heads) for d in depths], axis=0)
                    / 32
                    / len(tails)
                )
            else:
                total, masks = (
                    block_bytes(depths[0], tails, heads, mapping == "weighted") / len(tails),
                    None,
                )
            print_row(
                [
                    name.split(".")[0] + kind,
                    mapping,
                    total,
                    masks and total - masks,
                    total / BANDWIDTH * 1e9,
                ]
            )


if __name__ == "__main__":
    if importlib.util.find_spec("cupy"):
        compiled()
    launches()
    traffic()

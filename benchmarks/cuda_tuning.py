"""What the kernels' design saves, as counts, each beside the plain way of doing the same.

Nothing here runs on a GPU. The first table reads machine code, and needs CuPy, NVRTC and nvdisasm.
The others replay real searches.
"""

import heapq
import importlib.metadata
import importlib.util
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import shortest_path

from benchmarks import common
from benchmarks.common import Plain, print_header, print_row
from benchmarks.cuda_model import PROCESSORS
from gpubridge.engines import Resources, Task
from gpubridge.engines.cpu.pairs import CpuPairEngine
from gpubridge.measures.lengths import network_of

WARP, IN_FLIGHT, PART = 32, 4, 256
WARPS = PROCESSORS * 64  # in a launch's grid

# What a warp does with four hits once their values have arrived.
_PROBES = """
template <int COLUMNS> __device__ void plain(double* sums, u64 row, double2 share) {
    const double values[] = {share.x, share.y, share.x * share.x, share.y * share.y};
#pragma unroll
    for (int column = 0; column < COLUMNS; ++column) {
        const double total = add_across(values[column], 1, 16);
        if (lane_id() == 0) sums[row * COLUMNS + column] += total;
    }
}
template <int COLUMNS, bool EDGES, bool TUNED> __device__ void four(double2* passed, double* sums) {
    const Scoring scoring = {EDGES, true, COLUMNS == 4};
    double folded[4], sum = passed[0].y;
#pragma unroll
    for (int at = 0; at < 4; ++at) {
        const double2 onward = passed[32 * at + lane_id()];
        const double2 share = share_of(scoring, passed[0].x, onward);
        if (EDGES) sum += onward.x;
        if (!TUNED) plain<COLUMNS>(sums, at, share);
        else if (EDGES) folded[at] = fold_columns<COLUMNS>({share, share});
        else credit_row<COLUMNS>(sums, at, {share, share});
    }
    if (TUNED && EDGES) credit_four_rows<COLUMNS>(sums, my_quarter(), folded);
    passed[lane_id()].x = sum;
}
"""
_CASES = {
    "exact, a node": "2, false",
    "sampled, a node": "4, false",
    "exact, an arc": "2, true",
    "sampled, an arc": "4, true",
}


def _opcodes(source: str) -> dict[str, Counter[str]]:
    import nvrtc

    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    (tool,) = (file.locate() for file in files if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(nvrtc.cubin(source, 89))
        file.flush()
        listing = subprocess.check_output([tool, "--print-code", file.name], text=True)
    kernels = re.split(r"\.section\s+\.text\.(\w+)", listing)[1:]
    return {
        name: Counter(re.findall(r"\*/\s+(?:@!?\w+ )?([A-Z]\w*)", code))
        for name, code in zip(kernels[::2], kernels[1::2], strict=True)
    }


def instructions() -> None:
    from gpubridge.engines.cuda.runtime import source_of

    source = source_of("small_world.cu") + _PROBES
    for number, arguments in enumerate(_CASES.values()):
        for tuned in ("false", "true"):
            source += f"""extern "C" __global__ void probe_{number}_{tuned}(double2* passed,
                double* sums) {{ four<{arguments}, {tuned}>(passed, sums); }}"""
    found = _opcodes(source)
    print_header(
        "sm_89, to credit", "FP64: a sum a value", "together", "shuffles: a sum a value", "together"
    )
    for number, name in enumerate(_CASES):
        both = [found[f"probe_{number}_{tuned}"] for tuned in ("false", "true")]
        fp64 = [sum(ops[op] for op in ("DADD", "DMUL", "DFMA", "DSETP")) / 4 for ops in both]
        print_row([name, *fp64, *(ops["SHFL"] / 4 for ops in both)])


class _Scan(NamedTuple):
    """Of a backward pass: arcs read, rounds of 32 lanes, and loads that each wait for the last."""

    arcs: int
    rounds: int
    waits: int


def _scan(degrees: np.ndarray, is_hit: np.ndarray, rows_a_warp: int, openings: bool) -> _Scan:
    """One level's rows, with a flag for each of their arcs."""
    sizes = degrees + openings
    starts = np.cumsum(sizes) - sizes
    if openings:
        is_hit = np.insert(is_hit, np.cumsum(degrees) - degrees, True)
    warp = np.repeat(np.arange(len(sizes)) // rows_a_warp, sizes)
    in_round = (np.arange(len(warp)) - starts[warp * rows_a_warp]) // WARP
    _, round_of = np.unique(warp * (PART + WARP) + in_round, return_inverse=True)
    hits = np.bincount(round_of, is_hit)
    # A warp waits for its entries and their bounds; a round for far ends, masks and values.
    waits = 2 * -(-len(sizes) // rows_a_warp) + 2 * len(hits) + np.ceil(hits / IN_FLIGHT).sum()
    if not openings:  # then a row also waits for its count, and for its sums if it adds to them
        waits += len(sizes) + len(np.unique(warp[is_hit]))
    return _Scan(int(degrees.sum()), len(hits), int(waits))


def _matrix(plain: Plain, lengths: np.ndarray) -> scipy.sparse.csr_array:
    arcs = np.concatenate([plain.pairs, plain.pairs[:, ::-1]]).T.astype(np.int32)
    return scipy.sparse.csr_array((np.tile(lengths, 2), arcs), (plain.n, plain.n))


def scans() -> None:
    columns = (
        "lanes with an arc: a row a warp",
        "end to end",
        "waits an entry: a row a warp",
        "end to end",
    )
    print_header("32 random sources a group", "groups", *columns)
    for name in ("ca-GrQc.txt", "soc-Slashdot0902.txt.gz", "tech-RL-caida.edges.gz"):
        plain = common.load(name)
        matrix = _matrix(plain, np.ones(len(plain.pairs)))
        sources = np.random.default_rng(0).choice(plain.n, WARP, replace=False)
        depths, degrees = (
            shortest_path(matrix, unweighted=True, indices=sources),
            np.diff(matrix.indptr),
        )
        groups = min((1 << 25) // (8 * plain.n + matrix.nnz), 1024 // WARP)  # as with k = 1,024
        totals, entries = np.zeros((2, 3)), 0
        for depth in range(1, int(depths[np.isfinite(depths)].max()) + 1):
            nodes = np.flatnonzero((depths == depth).any(axis=0) & (degrees <= PART))
            tails, heads = np.repeat(nodes, degrees[nodes]), matrix[nodes].indices
            is_hit = ((depths == depth)[:, tails] & (depths == depth + 1)[:, heads]).any(axis=0)
            share = min(-(-groups * len(nodes) // WARPS), WARP)
            totals += [_scan(degrees[nodes], is_hit, *how) for how in ((1, False), (share, True))]
            entries += len(nodes)
        lanes = [f"{arcs / rounds / WARP:.0%}" for arcs, rounds, _ in totals]
        print_row([name.split(".")[0], groups, *lanes, *(totals[:, 2] / entries)])


def _near_far(matrix: scipy.sparse.csr_array, width: float) -> tuple[float, int]:
    """Relaxations an arc, and rounds, from node 0."""
    distance = np.full(matrix.shape[0], np.inf)
    distance[0], waiting, threshold = 0, np.array([0]), width
    relaxations = rounds = 0
    while len(waiting):
        if distance[waiting].min() > threshold:
            threshold = distance[waiting].min() + width
        near = waiting[distance[waiting] <= threshold]
        far, rows = waiting[distance[waiting] > threshold], matrix[near]
        offers = np.repeat(distance[near], np.diff(rows.indptr)) + rows.data
        nearer = rows.indices[offers < distance[rows.indices]]
        np.minimum.at(distance, rows.indices, offers)
        waiting = np.union1d(far, nearer)
        relaxations, rounds = relaxations + rows.nnz, rounds + 1
    return relaxations / matrix.nnz, rounds


def widths() -> None:
    import emulator

    print_header(
        "300 × 300 grid",
        "relaxations an arc: by the mean",
        "trimmed",
        "rounds: by the mean",
        "trimmed",
    )
    plain, rng = common.load("grid:300"), np.random.default_rng(0)
    even = rng.uniform(0.01, 1, len(plain.pairs))
    for name, lengths in (
        ("uniform", even),
        ("uniform, and one of 10⁷", np.concatenate([even[:-1], [1e7]])),
        ("lognormal, σ = 3", rng.lognormal(0, 3, len(even))),
    ):
        with emulator.emulated(["cupy"]):
            from gpubridge.engines.cuda import block_search

            trimmed = block_search.near_width(emulator.fake_cupy.asarray(lengths), 4)
        matrix = _matrix(plain, lengths)
        before, after = _near_far(matrix, 32 * lengths.mean() / 4), _near_far(matrix, trimmed)
        print_row([name, before[0], after[0], before[1], after[1]])


def _heap_levels(
    matrix: scipy.sparse.csr_array, root: int, n_offers: int
) -> tuple[list[int], list[int]]:
    """How many levels each sift down and each sift up reads, in one side of a weighted pair's search."""

    def offers_of(node: int, distance: float) -> Iterator[tuple[float, int]]:
        row = slice(matrix.indptr[node], matrix.indptr[node + 1])
        return iter(sorted(zip(distance + matrix.data[row], matrix.indices[row], strict=True)))

    def levels_to(entry: tuple[float, int, int]) -> int:
        return (heap.index(entry) + 1).bit_length() - 1

    rows, down, up = {root: offers_of(root, 0.0)}, [], []
    heap = [(*next(rows[root]), root)]
    while heap and len(down) < n_offers:
        distance, node, parent = heap[0]
        following = next(rows[parent], None)
        entry = (*following, parent) if following else heap.pop()
        if heap:
            heapq.heapreplace(heap, entry)
            down.append(min(levels_to(entry) + 1, len(heap).bit_length() - 1))
        if node not in rows:
            rows[node] = offers_of(node, distance)
            heapq.heappush(heap, entry := (*next(rows[node]), node))
            up.append(len(heap).bit_length() - max(levels_to(entry), 1))
    return down, up


def heaps(count: int = 40) -> None:
    print_header("random lengths", "offers a side", "heap waits an offer: a thread", "half a warp")
    for name in ("soc-Slashdot0902.txt.gz", "tech-RL-caida.edges.gz", "grid:300"):
        plain = common.load(name, "random")
        network, matrix = network_of(plain.for_us()), _matrix(plain, plain.lengths)
        pairs = np.random.default_rng(0).choice(np.unique(plain.pairs), size=(count, 2))
        engine, totals = CpuPairEngine(network, Task(squares=True), Resources()), np.zeros(3)
        for pair in pairs:
            n_offers = engine.run(pair[None], np.zeros((plain.n, 4)), lambda _: None).nodes // 2
            down, up = map(np.array, _heap_levels(matrix, int(pair[0]), n_offers))
            rounds = np.ceil(down / 3).sum() + np.ceil(up / 16).sum()
            totals += len(down), down.sum() + up.sum(), rounds
        print_row([name.split(".")[0], int(totals[0] / count), *(totals[1:] / totals[0])])


if __name__ == "__main__":
    if importlib.util.find_spec("cupy"):
        instructions()
    scans()
    widths()
    heaps()

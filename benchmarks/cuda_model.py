"""The CUDA engine on paper: compiler reports, and counts under emulation.

Nothing here runs on a GPU. The first table needs CuPy and NVRTC, and the others g++.
"""

import importlib.util
import itertools
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import gpubridge as gb
from benchmarks import common
from benchmarks.common import print_header, print_row
from gpubridge.engines import Resources, Task
from gpubridge.measures.lengths import network_of

TESTS = Path(__file__).parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "engines" / "cuda")]

THREADS_AN_SM = {75: 1024, 80: 2048, 89: 1536, 90: 2048, 120: 1536}
PROCESSORS = 82  # an RTX 3090's
_MAIN_KERNELS = {
    "small_world": (
        *("expand", "count_paths", "score_level_nodes", "score_level_edges"),
        *("count_paths_balanced", "score_level_nodes_balanced", "score_level_edges_balanced"),
        "score_level_nodes_paired",
    ),
    "deep": ("search", "search_balanced"),
    "weighted": ("search",),
    "pairs": ("score_pairs",),
    "weighted_pairs": ("score_pairs",),
    "split": ("split_node",),
    "fans": ("climb",),
}


def compiled() -> None:
    import nvrtc

    print_header("kernel", "shared bytes", *(f"sm_{arch}" for arch in THREADS_AN_SM))
    for family, names in _MAIN_KERNELS.items():
        block = {"deep": 512, "weighted": 512, "weighted_pairs": 128}.get(family, 256)
        reports = {arch: nvrtc.resources(family, arch) for arch in THREADS_AN_SM}
        for name in names:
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
        ("polblogs.gml", None, 32, "small-world"),
        ("grid:60", None, 4, "deep"),
        ("rome99.gr", "weight", 4, "weighted"),
    ):
        graph, marks = common.load(name, weight).for_us(), []
        with emulator.emulated(["cupy"]) as gpu:

            def mark(done: int, total: int, marks: list = marks, gpu: object = gpu) -> None:
                marks.append((done, gpu.launches.total(), len(gpu.host_copies)))

            gb.bridgeness(graph, k=sources, seed=0, backend="cuda", progress=mark)
        print_row(
            [name.split(".")[0], mapping, marks[-1][1] - marks[0][1], marks[-1][2] - marks[0][2]]
        )


def hub_warps() -> None:
    import emulator

    print_header(
        "hub kernels' warps an SM", "sources", "parts of 256 arcs", "as cut", "arcs a part"
    )
    for name, units in (("polblogs.gml", 1), ("polblogs.gml", 47), ("ca-CondMat.txt.gz", 8)):
        network = network_of(common.load(name).for_us())
        with emulator.emulated(["cupy"], processors=PROCESSORS):
            from gpubridge.engines.cuda import csr, runtime, small_world

            graph = csr.DeviceGraph.upload(network)
            fixed, cut = (
                small_world.SmallWorld(graph, Task(), units, tuning)._groups.out_hubs
                for tuning in (runtime.Tuning(part_arcs=256), runtime.Tuning())
            )
        warps = (units * int(hubs.n_parts) / PROCESSORS for hubs in (fixed, cut))
        print_row([name.split(".")[0], 32 * units, *warps, int(cut.part_arcs)])


def pair_workspaces(count: int = 300) -> None:
    import emulator

    print_header("pairs that need a workspace of", "4,096", "32,768", "more", "arcs a pair")
    names = "soc-Slashdot0902.txt.gz", "tech-RL-caida.edges.gz", "scale-free:1000000"
    for weight, name in itertools.product((None, "random"), names):
        network = network_of(common.load(name, weight).for_us())
        ends = np.random.default_rng(0).integers(network.n_nodes, size=(count, 2))
        with emulator.emulated(["cupy"]):
            from gpubridge.engines.cuda import pairs, runtime

            engine = pairs.CudaPairEngine(
                network, Task(squares=True), Resources(), runtime.Tuning()
            )
            with mock.patch.object(engine, "_search", wraps=engine._search) as search:
                work = engine.run(ends, np.zeros((network.n_nodes, 4)), lambda _: None)
        tried = [len(call.args[1]) for call in search.call_args_list] + [0, 0]
        shares = np.array([count - tried[1], tried[1] - tried[2], tried[2]]) / count
        title = name.split(".")[0] + (", random lengths" if weight else "")
        arcs = work.arcs + (work.nodes if weight else 0)  # an offer is an arc
        print_row([title, *(f"{share:.0%}" for share in shares), arcs // count])


if __name__ == "__main__":
    if importlib.util.find_spec("cupy"):
        compiled()
    launches()
    hub_warps()
    pair_workspaces()

"""The kernels under emulation, against the CPU engine."""

import os
import subprocess

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.graphs import ROOT, assert_same_scores, data_file, grid, python

import gpubridge as gb

MAPPINGS = ["SmallWorld", "Deep", "Weighted"]


def hub_graph(directed=False):
    """A hub wider than any block, in and out, and several rows wider than a warp."""
    graph = nx.barabasi_albert_graph(700, 2, seed=0)
    graph.add_edges_from((5, v) for v in range(100, 680))
    graph = nx.DiGraph(graph) if directed else graph
    graph.remove_edges_from(list(graph.edges)[::17])
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 4 for edge in graph.edges}, "w")
    return graph


def matches_cpu(graph, mapping=None, measure=gb.bridgeness, **options):
    options = {"weight": "w" if mapping == "Weighted" else None, "k": 37, "seed": 0} | options
    found = measure(graph, backend="cuda", **options)
    assert found.attrs["backend"] == "cuda"
    assert_same_scores(
        found, measure(graph, backend="cpu", **options | {"memory_limit": None}), 1e-6
    )
    return found


@pytest.fixture
def no_redo(emulate, monkeypatch):
    """A GPU on which handing a source to the CPU is a failure."""

    def start(*arguments, **settings):
        gpu = emulate(*arguments, **settings)
        monkeypatch.setattr("gpubridge.engines.cuda.engine.CudaEngine._cpu", None)
        return gpu

    return start


@pytest.mark.parametrize("measure", [gb.bridgeness, gb.edge_bridgeness])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_wide_hub_and_a_last_batch_that_is_not_full(no_redo, mapping, directed, measure):
    no_redo(mapping, processors=2)
    matches_cpu(hub_graph(directed), mapping, measure)


@pytest.mark.parametrize("mapping", ["SmallWorld", "Deep"])
def test_unweighted_runs_repeat_bit_for_bit_under_any_schedule(emulate, mapping):
    gpu, runs = emulate(mapping), []
    for gpu.seed in range(3):
        runs.append(gb.bridgeness(hub_graph(), k=37, seed=0, backend="cuda"))
    assert all(run.equals(runs[0]) for run in runs[1:])


@pytest.mark.parametrize("seed", range(3))
def test_near_far_with_uneven_lengths_under_any_schedule(no_redo, seed):
    no_redo(seed=seed)
    frame = pd.DataFrame(grid(25), columns=["src", "dst"])
    matches_cpu(
        frame.assign(w=np.random.default_rng(seed).lognormal(0, 1 + seed, len(frame))),
        "Weighted",
        k=6,
    )


@pytest.mark.parametrize(
    ("name", "mapping", "weight", "k"),
    [
        ("polblogs.gml", "SmallWorld", None, 40), ("polblogs.gml", "Deep", None, 8),
        ("power.gml", "SmallWorld", None, 33), ("power.gml", "Deep", None, 8),
        ("rome99.gr", None, "weight", 8),
    ],
)  # fmt: skip
def test_real_graphs(no_redo, name, mapping, weight, k):
    no_redo(mapping)
    matches_cpu(gb.read_graph(data_file(name), weight=weight), k=k)


def test_the_probe_picks_the_mapping(emulate):
    gpu = emulate()
    matches_cpu(hub_graph(), k=3)
    assert gpu.launches["expand"]
    assert not gpu.launches["search"]
    gpu.launches.clear()
    matches_cpu(grid(30), k=3)
    assert gpu.launches == {"search": 1, "collect_nodes": 1}  # no round trip for any of its levels


def test_a_deep_part_that_the_probe_missed(emulate, monkeypatch):
    gpu = emulate()
    monkeypatch.setattr("gpubridge.engines.cuda.small_world._ARCS_A_LAUNCH", 1)
    matches_cpu(nx.disjoint_union(nx.star_graph(5), nx.path_graph(330)), k=40)
    assert (gpu.launches["start"], gpu.launches["search"]) == (1, 1)


@pytest.mark.parametrize("mapping", ["Deep", "Weighted"])
def test_a_search_resumes_across_short_launches(no_redo, monkeypatch, mapping):
    gpu = no_redo(mapping)
    monkeypatch.setattr("gpubridge.engines.cuda.block_search.ARCS_A_LAUNCH", 1)
    matches_cpu(hub_graph(), mapping, k=3)
    assert gpu.launches["search"] > 20


def test_a_detour_too_wide_for_the_gpu_goes_to_the_cpu(emulate):
    gpu = emulate()
    rows = [row for v in range(3, 103) for row in ((1, v, 1), (v, 2, 1))] + [
        (0, 1, 1),
        (2, 200, 1),
        (1, 200, 50),
    ]
    matches_cpu(
        pd.DataFrame([*rows, (300, 0, 1)], columns=["src", "dst", "w"]),
        "Weighted",
        k=None,
        sources=[300],
    )
    assert max(gpu.host_copies) >= len(rows)


@pytest.mark.parametrize(
    ("mapping", "limit", "kernel", "batches"),
    [
        ("SmallWorld", "1MB", "start", 3),
        (None, "400kB", "collect_nodes", 7),
        ("Weighted", "500kB", "collect_nodes", 24),
    ],
)
def test_a_memory_limit_forces_small_batches(emulate, mapping, limit, kernel, batches):
    gpu = emulate(mapping)
    matches_cpu(hub_graph(), mapping, k=70, memory_limit=limit)
    assert gpu.launches[kernel] >= batches


def test_running_out_of_memory_shrinks_the_batch(emulate):
    gpu = emulate(memory=1_500_000, claimed_free=10**9)
    matches_cpu(hub_graph(), k=100)
    assert gpu.launches["start"] == 4


def test_running_out_in_the_middle_of_a_run(emulate):
    gpu = emulate("SmallWorld")

    def take_the_rest(done, total):
        if done == total and gpu.memory > 10**9:
            gpu.memory = gpu.used

    matches_cpu(hub_graph(), k=100, progress=take_the_rest)
    assert gpu.launches["start"] == 1 + 2


@pytest.mark.parametrize(
    ("memory", "message"), [(260_000, "one source at a time needs"), (20_000, "do not fit")]
)
def test_too_little_memory(emulate, memory, message):
    emulate(memory=memory)
    with pytest.raises(gb.MemoryLimitError, match=message):
        gb.edge_bridgeness(hub_graph(), weight="w", k=3, backend="cuda")


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_buffers_are_as_large_as_planned_and_a_million_nodes_fit_8_gb(emulate, mapping):
    gpu = emulate()
    from gpubridge.engines import Network, Task
    from gpubridge.engines.cuda import engine

    n = 20_000  # a fiftieth of a million nodes and ten million edges; every buffer is linear in them
    ends = np.random.default_rng(0).integers(n, size=(2, 10 * n), dtype=np.int32)
    graph = engine.DeviceGraph.upload(
        Network(n, *ends, False, np.ones(10 * n) if mapping == "Weighted" else None)
    )
    task, kind, sizes = Task(edges=True, squares=True), getattr(engine, mapping), []
    for units in (2, 1):
        batch = kind(graph, task, units)
        sizes.append(gpu.used)
        del batch
    assert 0.9 < (sizes[0] - sizes[1]) / kind.unit_bytes(graph, task) <= 1.01
    gpu.peak = 0
    kind(graph, task, 1).take_sums()
    assert 50 * gpu.peak < 4 * 10**9


def under_address_sanitizer(edit):
    libraries = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    if not os.path.isabs(libraries[0]):
        pytest.skip("g++ has no AddressSanitizer here")
    code = f"""
import emulator
from gpubridge.cli import main
with emulator.emulated(["cupy"], sanitize=True, edit_source={edit}):
    raise SystemExit(main(["doctor"]))
"""
    sanitized = {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONPATH": str(ROOT / "tests"),
    }
    return python(code, env=os.environ | sanitized, timeout=900)


def test_every_kernel_under_address_sanitizer(emulate):
    run = under_address_sanitizer(None)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count(" ok: ") == 6


def test_address_sanitizer_sees_a_read_past_the_end(emulate):
    run = under_address_sanitizer("lambda code: code.replace('indptr[n]', 'indptr[n + 1]')")
    assert "heap-buffer-overflow" in run.stderr

"""What only the CPU engine has: widths, threads, memory plans and compiled code."""

import os
import shutil

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import shortest_path
from support.graphs import ROOT, assert_same_scores, column, grid, python

import gpubridge as gb
from gpubridge import machine
from gpubridge.engines import Network, Resources, Task
from gpubridge.engines.cpu import plan
from gpubridge.engines.cpu.layout import Layout

SOCIAL = nx.powerlaw_cluster_graph(700, 2, 0.4, seed=1)
SOCIAL.add_edges_from((v, 700 + v) for v in range(0, 700, 3))
FIGURE_1_CHECK = """
import gpubridge as gb
from gpubridge.cli.demo import FIGURE_1
print(gb.__file__, gb.bridgeness(FIGURE_1).bridgeness[0])
"""


@pytest.mark.parametrize("width", plan.WIDTHS)
def test_every_width_and_thread_count_agrees(monkeypatch, width):
    expected = [
        measure(SOCIAL, k=500, seed=0, threads=1) for measure in (gb.bridgeness, gb.edge_bridgeness)
    ]
    monkeypatch.setattr(plan, "_best_width", lambda *_: width)
    monkeypatch.setattr(plan, "_ARC_VISITS_A_THREAD", 1)
    for measure, scores in zip((gb.bridgeness, gb.edge_bridgeness), expected, strict=True):
        assert_same_scores(measure(SOCIAL, k=500, seed=0, threads=3), scores, 1e-6)


def test_weighted_scores_equal_networkx():
    graph = SOCIAL.subgraph(range(250)).copy()
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: int(10 ** rng.uniform(0, 6)) for edge in graph.edges}, "w")
    assert column(gb.betweenness(graph, weight="w")) == approx(
        nx.betweenness_centrality(graph, weight="w", normalized=False)
    )


def test_sums_match_the_distances_where_counts_overflow():
    graph, sources = gb.as_graph(grid(600)), [0, 599, 180_300]
    rows, columns = np.divmod(np.arange(600 * 600), 600)
    distance = np.concatenate([abs(rows - s // 600) + abs(columns - s % 600) for s in sources])
    scores = gb.bridgeness(graph, sources=sources)
    assert scores.betweenness.sum() == approx(np.maximum(distance - 1, 0).sum() / 2)
    assert scores.bridgeness.sum() == approx(np.maximum(distance - 3, 0).sum() / 2)


def test_sums_match_the_distances():
    distance = shortest_path(nx.to_scipy_sparse_array(SOCIAL, format="csr").toarray())
    scores = gb.bridgeness(SOCIAL)
    assert scores.betweenness.sum() == approx(np.maximum(distance - 1, 0).sum() / 2)
    assert scores.bridgeness.sum() == approx(np.maximum(distance - 3, 0).sum() / 2)


@pytest.mark.parametrize("limit", ["600kB", "900kB", "2MB"])
def test_a_memory_limit_changes_no_score(limit):
    assert_same_scores(gb.bridgeness(grid(40), memory_limit=limit), gb.bridgeness(grid(40)))


def test_many_cores_get_narrower_batches_then_fewer_threads():
    pairs = grid(80)
    layout = Layout(Network(6400, pairs[:, 0], pairs[:, 1], False))
    plans = [
        plan.make_plan(layout, Task(n_sources=6400), False, Resources(64, megabytes * 10**6))
        for megabytes in (2000, 200, 20)
    ]
    assert [(p.width, p.threads == 64) for p in plans] == [(32, True), (8, True), (1, False)]
    with pytest.raises(gb.MemoryLimitError, match="needs .* but only 100 KB"):
        gb.bridgeness(pairs, memory_limit="100kB")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": "5000",
                "job/memory.current": "3000",
                "job/memory.stat": "inactive_file 500",
                "job/step/memory.max": "max",
                "cpu.max": "50000 100000",
            },
        ),
        (
            "4:memory:/job\n3:cpu,cpuacct:/",
            {
                "memory/job/memory.limit_in_bytes": "3500",
                "memory/job/memory.usage_in_bytes": "1000",
                "cpu/cpu.cfs_quota_us": "100000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_container_limits(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_quota_cores", machine._quota_cores.__wrapped__)
    assert (machine.available_memory(), machine.usable_cores()) == (2500, 1)


def test_a_processor_without_vector_extensions_compiles_only_what_it_needs(tmp_path):
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    assert python(FIGURE_1_CHECK, env=os.environ | plain).stdout.endswith(" 16.0\n")
    compiled = " ".join(path.name for path in tmp_path.rglob("*.nbc"))
    assert "score_nodes" in compiled
    assert not any(
        name in compiled for name in ("score_arcs", "score_roots", "score_dag", ".2.nbc")
    )


def test_an_install_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(
        ROOT / "gpubridge", tmp_path / "gpubridge", ignore=shutil.ignore_patterns("__pycache__")
    )
    for package in [*tmp_path.rglob("__init__.py")]:
        (package.parent / "__pycache__").touch()  # unlike a file mode, this also stops root
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    run = python(FIGURE_1_CHECK, cwd=tmp_path, env=os.environ | nowhere)
    assert run.stdout == f"{tmp_path}/gpubridge/__init__.py 16.0\n", run.stderr


def test_importing_loads_no_heavy_library():
    heavy = "numba cupy cudf cugraph dask distributed matplotlib polars igraph networkx".split()
    assert (
        python(f"import sys, gpubridge; print([m for m in {heavy} if m in sys.modules])").stdout
        == "[]\n"
    )


@pytest.mark.parametrize("callback", ["_raw_object_cache_getbuffer", "_raw_object_cache_notify"])
def test_ctrl_c_while_llvm_calls_back_is_neither_lost_nor_fatal(tmp_path, callback):
    code = f"""
import signal, sys, numpy as np
from gpubridge.engines.cpu.pairs.paths import add_credits

def press_ctrl_c(frame, event, _):
    if event == "call" and frame.f_code.co_name == {callback!r}:
        sys.setprofile(None)
        signal.raise_signal(signal.SIGINT)

arguments = np.zeros(1, np.uint32), np.ones(1), np.zeros((1, 4))
sys.setprofile(press_ctrl_c)
try:
    add_credits(*arguments)
except KeyboardInterrupt:
    arguments[2].fill(0)
    add_credits(*arguments)
    print(arguments[2].sum())
"""
    run = python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert (run.stdout, run.stderr) == ("4.0\n", "")

"""`gpubridge doctor` runs every kernel, and writes down what it finds. Emulated times mean nothing."""

import json

import pandas as pd
import pytest
from emulator.kernels import kernel_names

from gpubridge.cli import trials


def test_doctor_checks_every_kernel(emulate, command):
    gpu = emulate()
    from gpubridge.engines.cuda import runtime

    status, out, _ = command("doctor")
    assert (status, out.count(" ok: ")) == (0, 71)
    assert all(
        fact in out for fact in ("numba", "CUDA driver", "GPU 0", "cuda, or cpu for small graphs")
    )
    assert set(gpu.launches) - {"pylibcugraph"} == {
        name
        for family in runtime.FAMILIES
        for name in kernel_names(runtime.source_of(f"{family}.cu"))
    }


@pytest.fixture
def in_full(command, tmp_path, monkeypatch):
    monkeypatch.setattr("gpubridge.engines.cuda.diagnose.run_checks", list)

    def run(largest):
        path = tmp_path / "result.json"
        status, out, _ = command("doctor", "--full", "--largest", str(largest), "-o", str(path))
        return status, out, json.loads(path.read_text())

    return run


def test_all_gpu_work_is_set_beside_the_cpu(emulate, tune, in_full):
    gpu = emulate(folds=True)
    tune(threads=32)
    status, out, found = in_full(400)
    assert (status, found["finished"], found["facts"]["GPU 0"][:8]) == (0, True, "Emulator")
    assert [trial["result"] for trial in found["trials"]] == ["ok"] * 36
    assert all({"cpu_seconds", "gpu_seconds", "edges"} <= set(trial) for trial in found["trials"])
    assert {"expand", "search", "score_pairs", "split_node", "pylibcugraph"} <= set(gpu.launches)
    assert "weighted small world of 400: explain, pairs" in out
    assert "small world of 4,000: build and rank" in out


def test_the_largest_graph_waits_for_a_card_that_has_room(emulate):
    emulate(memory=4 * 10**9)
    assert trials._at_size(10**7)["details"] == "it needs 7 GB on the GPU, which has 4 GB"


def test_a_poorer_partition_is_reported_and_fails_no_device():
    ours, theirs, broken = pd.DataFrame(), pd.DataFrame(), pd.DataFrame()
    ours.attrs, theirs.attrs, broken.attrs = ({"modularity": each} for each in (0.76, 0.44, 0.0))
    assert trials._verdict(theirs, ours) == (True, "modularity 0.440, and the CPU's 0.760")
    assert not trials._verdict(broken, ours)[0]


def test_a_fault_that_no_audit_sees_fails_and_a_missing_library_does_not(emulate, tune, in_full):
    emulate(
        libraries=["cupy"],
        edit_source=lambda code: code.replace("+ groups[target]]", "+ groups[target] / 2]"),
    )
    tune(threads=32)
    status, _, found = in_full(100)
    works = {
        result: {trial["work"] for trial in found["trials"] if trial["result"] == result}
        for result in ("FAILED", "skipped")
    }
    assert (status, works["FAILED"]) == (1, {"explain, sources"})
    assert {"cuGraph betweenness", "cuGraph leiden", "cudf analysis"} <= works["skipped"]


def test_what_was_found_is_kept_if_the_run_is_cut_off(emulate, in_full, monkeypatch):
    emulate()

    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("gpubridge.cli.trials.edge_bridgeness", interrupted)
    status, _, found = in_full(100)
    assert (status, found["finished"], len(found["trials"])) == (130, False, 1)


def test_without_a_gpu_the_file_says_why(emulate, in_full, command):
    emulate(libraries=[])
    status, _, found = in_full(100)
    assert (status, found["trials"]) == (1, [])
    assert "CuPy is not installed" in found["facts"]["GPU"]
    assert "give that too" in command("doctor", "--largest", "500")[2]

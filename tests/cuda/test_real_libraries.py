"""The kernels through NVRTC, and the host code against the real wheels. Neither needs a GPU."""

import importlib.util
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nvrtc
import pytest
import test_rapids_input as scenarios
from emulator import device, fake_cupy, kernels
from support.graphs import karate, python

import gpubridge as gb

FAMILIES = ["small_world", "deep", "weighted"]


def needs(*libraries):
    missing = [name for name in libraries if importlib.util.find_spec(name) is None]
    skip = bool(missing) and not os.environ.get("GPUBRIDGE_REQUIRE_RAPIDS")
    return pytest.mark.skipif(
        skip, reason=f"needs the real {', '.join(missing)}: make test EXTRAS=rapids13"
    )


@needs("cupy")
@pytest.mark.parametrize("family", FAMILIES)
def test_every_kernel_compiles_for_every_architecture_without_spills(family):
    from gpubridge.engines.cuda import runtime

    assert len(nvrtc.architectures()) >= 7
    for arch in nvrtc.architectures():
        usage = nvrtc.resources(family, arch)
        assert set(usage) == set(kernels.kernel_names(runtime.source_of(f"{family}.cu")))
        assert {
            name: use for name, use in usage.items() if use["spills"] or not use["registers"]
        } == {}, arch


@needs("cupy")
@pytest.mark.parametrize("family", FAMILIES)
def test_parameters_have_the_widths_that_the_emulator_checks(family):
    from gpubridge.engines.cuda import runtime

    ptx, emulated = nvrtc.ptx(family), kernels.build(runtime.source_of(f"{family}.cu"))
    entries = re.findall(r"\.entry (\w+)\(([^)]*)\)", ptx)
    assert entries
    for name, declared in entries:
        widths = [
            64 if kind[0] == "*" else 8 * int(kind[1:])
            for kind in kernels.parameters(emulated, name)
        ]
        assert list(map(int, re.findall(r"\.param \.[a-z](\d+)", declared))) == widths
    assert bool(re.search(r"\b(atom|red)[.\w]*\.f(32|64)", ptx)) == (family == "weighted")


def misfits(calls):
    script = Path(__file__).with_name("signatures.py")
    return json.loads(
        subprocess.check_output([sys.executable, script], input=json.dumps(calls), text=True)
    )


@needs("cupy", "cudf", "cugraph")
def test_every_call_binds_to_the_real_signature(emulate, command, monkeypatch):
    gpu = emulate()
    from gpubridge.engines.cuda import runtime

    runtime._module.cache_clear()  # so that this test sees them made, whatever ran before it
    runtime._kernel.cache_clear()

    def same_device(**_):
        return gpu

    command("doctor")
    scenarios.test_edges_and_scores_stay_on_the_device(
        lambda: gpu.host_copies.clear() or gpu, "categorical", gb.bridgeness, {"weight": "w"}
    )
    scenarios.test_a_frame_comes_back_as_cudf_from_any_back_end(same_device)
    scenarios.test_signed_and_unsigned_ids_do_not_become_floats(same_device)
    scenarios.test_a_cugraph_graph(same_device, False)
    scenarios.test_louvain(same_device, "cugraph")
    scenarios.test_auto_uses_cugraph_only_where_it_is_right(same_device, monkeypatch)
    gb.bridgeness(fake_cupy.asarray(karate().edges, dtype=float), precision=0.1, backend="cuda")
    for sampler in ("sources", "pairs"):
        scenarios.test_precision_on_a_frame(same_device, gb.edge_bridgeness, sampler)
    assert misfits(sorted(gpu.calls)) == []

    # The stand-ins offer nothing else, so no call can have escaped this test.
    assert device.offered == {name for name, _, _ in gpu.calls}


@needs("cupy", "cudf", "cugraph")
def test_a_call_that_does_not_fit_is_noticed():
    wrong = [
        ("cupy.argsort", 1, ["stable_sort"]),
        ("cupy.no_such", 0, []),
        ("cupy.ndarray.fill", 3, []),
        ("cugraph.louvain", 1, ["seed"]),
    ]
    assert len(misfits(wrong)) == 4


@needs("cupy", "cudf", "cugraph")
def test_attributes_that_are_read_exist():
    code = """
import inspect, cudf, cugraph
from cudf.pandas import fast_slow_proxy, is_proxy_object
from cugraph.structure.graph_implementation.simpleGraph import simpleGraphImpl
source = inspect.getsource(simpleGraphImpl)
for name in ("input_df", "weight_column", "source_columns", "destination_columns"):
    assert f"self.{name} = " in source, name
assert "def as_gpu_object" in inspect.getsource(fast_slow_proxy)
assert cudf.DataFrame.attrs.fset and cudf.DataFrame.columns and cudf.CategoricalDtype.categories
"""
    run = python(code)
    assert run.returncode == 0, run.stderr


@needs("cupy", "cudf", "cugraph")
def test_the_cpu_path_works_under_cudf_pandas():
    code = """
import cudf.pandas; cudf.pandas.install()
import pandas as pd, gpubridge as gb
frame = pd.DataFrame({"src": list("abcd"), "dst": list("bcde"), "w": [1, 2, 3, 4]})
print(gb.bridgeness(frame, weight="w")["bridgeness"].to_numpy().tolist())
"""
    run = python(code)
    assert run.stdout.endswith("[0.0, 0.0, 1.0, 0.0, 0.0]\n"), run.stderr

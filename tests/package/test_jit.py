"""Compiling kernels, and keeping them on disk."""

import os
import shutil

import pytest
from support.graphs import ROOT, python

FIGURE_1_CHECK = """
import gpubridge as gb
from gpubridge.cli.demo import FIGURE_1
print(gb.__file__, gb.bridgeness(FIGURE_1).bridgeness[0])
"""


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

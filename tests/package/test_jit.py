"""Compiling kernels, and keeping them on disk."""

import os
import shutil
import sys

import pytest
from support.graphs import ROOT, python

from gpubridge.machine import usable_cores

FIGURE_1_CHECK = """
import gpubridge as gb
from gpubridge.cli.demo import FIGURE_1
print(gb.bridgeness(FIGURE_1).bridgeness[0])
"""
COUNT_COMPONENTS = """
import numpy as np
from gpubridge.communities.finding import merging
count, _ = merging.components(4, np.array([0, 2]), np.array([1, 3]))
print(count, "loaded" if merging._label.stats.cache_hits else "compiled")
"""


def test_a_processor_without_vector_extensions_compiles_only_what_it_needs(tmp_path):
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    assert python(FIGURE_1_CHECK, env=os.environ | plain).stdout == "16.0\n"
    compiled = " ".join(path.name for path in tmp_path.rglob("*.nbc"))
    assert "score_nodes" in compiled
    assert not any(
        name in compiled for name in ("score_arcs", "score_roots", "score_dag", ".2.nbc")
    )


@pytest.mark.skipif(sys.platform != "linux" or usable_cores() < 2, reason="no helper is forked")
@pytest.mark.parametrize(("sabotage", "loaded"), [("", 1), ("type(helpers)._help = die", 0)])
def test_the_commands_first_run_compiles_on_two_cores(tmp_path, saved, sabotage, loaded):
    path = saved("a b\nb c\nc d\nd e\n")
    code = f"""
import atexit, os, sys
from gpubridge import cli
from gpubridge.compile_aside import helpers
from gpubridge.engines.cpu.lanes import score_nodes
die = lambda *_: os._exit(1)
{sabotage}
atexit.register(lambda: print(len(score_nodes.stats.cache_hits)))
sys.argv[1:] = ["rank", {str(path)!r}]
cli.script()
"""
    run = python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert ["c", "4.0000", "1.0000", "3.0000"] in map(str.split, run.stdout.splitlines())
    assert (run.returncode, run.stdout.split()[-1]) == (0, str(loaded))
    compiled = " ".join(path.name for path in tmp_path.rglob("*.nbc"))
    assert not any(name in compiled for name in ("peel", "take_lanes"))


def copy_package(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "gpubridge", folder / "gpubridge", ignore=ignore)


def test_an_install_where_no_cache_can_be_written(tmp_path):
    copy_package(tmp_path)
    for package in [*tmp_path.rglob("__init__.py")]:
        (package.parent / "__pycache__").touch()  # unlike a file mode, this also stops root
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    run = python(COUNT_COMPONENTS, cwd=tmp_path, env=os.environ | nowhere)
    assert run.stdout == "2 compiled\n", run.stderr
    assert not list(tmp_path.rglob("*.nbc"))


NUMBAS = {
    "as it is": "",
    "without the class": """
numba.core.registry.cpu_target.target_context.refresh()  # Numba's own modules import it first
del caching.FunctionCache
""",
    "with another private method": """
load, Cache = caching.Cache._load_overload, caching.Cache
Cache._load_overload = lambda self, signature, context, new: load(self, signature, context)
Cache.load_overload = lambda self, s, context: context.refresh() or load(self, s, context)
""",
}


@pytest.mark.parametrize("change", NUMBAS.values(), ids=NUMBAS)
def test_any_numba_reuses_a_kernel_until_code_in_another_file_changes(tmp_path, change):
    def count_components():
        code = f"import numba\nfrom numba.core import caching\n{change}\n{COUNT_COMPONENTS}"
        run = python(code, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
        return run.stdout + run.stderr

    copy_package(tmp_path)
    assert count_components() == "2 compiled\n"
    assert count_components() == "2 loaded\n"
    inlined = tmp_path / "gpubridge/compiled/components.py"
    inlined.write_text(inlined.read_text().replace("return count", "return count + 10"))
    assert count_components() == "12 compiled\n"


@pytest.mark.parametrize("callback", ["_raw_object_cache_getbuffer", "_raw_object_cache_notify"])
def test_ctrl_c_while_llvm_calls_back_is_neither_lost_nor_fatal(tmp_path, callback):
    code = f"""
import signal, sys, numpy as np
from gpubridge.engines.cpu.pairs.paths import add_credits

def press_ctrl_c(frame, event, _):
    if event == "call" and frame.f_code.co_name == {callback!r}:
        sys.setprofile(None)
        signal.raise_signal(signal.SIGINT)

arguments = np.zeros(1, np.uint32), np.ones(1), 0, np.zeros((1, 4))
sys.setprofile(press_ctrl_c)
try:
    add_credits(*arguments)
except KeyboardInterrupt:
    arguments[3].fill(0)
    add_credits(*arguments)
    print(arguments[3].sum())
"""
    run = python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert (run.stdout, run.stderr) == ("4.0\n", "")


def test_a_damaged_cache_heals(tmp_path):
    def count_components():
        return python(COUNT_COMPONENTS, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).stdout

    count_components()
    for pattern, damage in (
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-20]),
        ("*.nbc", lambda data: data[:100]),
        ("*.nbc", lambda data: data[:999] + bytes([data[999] ^ 255]) + data[1000:]),
    ):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        assert count_components() == "2 compiled\n"
    assert count_components() == "2 loaded\n"

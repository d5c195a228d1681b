"""The kernels under AddressSanitizer."""

import os
import subprocess

import pytest
from support.graphs import ROOT, python


def under_address_sanitizer(edit):
    libraries = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    if not os.path.isabs(libraries[0]):
        pytest.skip("g++ has no AddressSanitizer here")
    code = f"""
import emulator
from gpubridge.engines.cuda import status
with emulator.emulated(sanitize=True, edit_source={edit}):
    from gpubridge.engines.cuda.selfcheck import CHECKS
    for family in CHECKS:
        status.require_checked(family)
    print("checked", len(CHECKS), "families")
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
    assert run.stdout.endswith("checked 21 families\n")


def test_address_sanitizer_sees_a_read_past_the_end(emulate):
    run = under_address_sanitizer(
        "lambda code: code.replace('indptr[graph.n]', 'indptr[graph.n + 1]')"
    )
    assert "heap-buffer-overflow" in run.stderr

"""Report versions and devices, and check the GPU. Paste the output into a bug report."""

import argparse
import importlib.metadata
import platform
import re

from gpubridge import machine
from gpubridge.cli.printing import printable
from gpubridge.engines.cuda import diagnose, status
from gpubridge.version import __version__

_LIBRARIES = re.compile(
    r"(numba|numpy|pandas|pyarrow|scipy|networkx|distributed|dask.cuda|cupy.*|(cudf|cugraph|pylibcugraph)(-cu\d+)?|nvidia.cuda.nvrtc.*)"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def _line(name: str, value: str) -> None:
    print(printable(f"{name:<36} {value}"), flush=True)


def run(arguments: argparse.Namespace) -> int:
    _line("gpubridge", __version__)
    _line("Python", f"{platform.python_version()} on {platform.platform()}")
    memory = machine.format_size(machine.available_memory())
    _line("CPU", f"{machine.usable_cores()} cores, {memory} available")
    installed = {
        (package.name or "").lower(): package.version
        for package in importlib.metadata.distributions()
    }
    for name in sorted(filter(_LIBRARIES.fullmatch, installed)):
        _line(name, installed[name])
    if fault := status.find_gpu():
        _line("GPU", f"none usable: {fault.reason}")
        _line("auto picks", "cpu")
        return 0 if fault.absent else 1
    for fact in diagnose.describe_devices():
        _line(*fact)
    for library, find in status.LIBRARIES.items():
        if fault := find():
            _line(library, fault.reason)
    failed = []
    for name, passed, details in diagnose.run_checks():
        _line(name, f"{'ok' if passed else 'FAILED'}: {details}")
        if not passed:
            failed.append(name)
    kernels_work = all(name.startswith(tuple(status.LIBRARIES)) for name in failed)
    _line("auto picks", "cuda, or cpu for small graphs" if kernels_work else "cpu")
    return 1 if failed else 0

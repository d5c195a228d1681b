"""Compile and launch kernels, and find out what the device offers."""

import functools
import re
import sys
from pathlib import Path
from typing import Any

import cupy

FAMILIES = ("small_world", "deep", "weighted")
OPTIONS = ("--std=c++17",)
_SHARE_OF_FREE = 0.85  # the rest is for CuPy's temporaries and for fragmentation
_THREADS_AN_SM = 2048


def kernel_folder() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def source_of(name: str) -> str:
    """With its includes pasted in: CuPy's disk cache would not notice a change in one."""
    text = (kernel_folder() / name).read_text().replace("#pragma once", "")
    return re.sub(r'#include "(.+)"', lambda include: source_of(include[1]), text)


@functools.cache
def _module(family: str) -> Any:
    return cupy.RawModule(code=source_of(f"{family}.cu"), options=OPTIONS)


@functools.cache
def _kernel(family: str, name: str, device: int) -> Any:
    return _module(family).get_function(name)


def device_id() -> int:
    return int(cupy.cuda.runtime.getDevice())


class Launcher:
    """CuPy checks no argument: scalars must be NumPy's, of the width that the kernel declares."""

    def __init__(self, family: str, threads: int) -> None:
        self.threads, self._family, self._device = threads, family, device_id()
        processors = cupy.cuda.Device(self._device).attributes["MultiProcessorCount"]
        self.resident_blocks: int = processors * min(_THREADS_AN_SM // threads, 16)

    def blocks_for(self, threads: int) -> int:
        """Kernels stride over their work, so more blocks than fit at once gain nothing."""
        return max(min(-(-threads // self.threads), self.resident_blocks), 1)

    def __call__(self, name: str, blocks: int, *arguments: Any) -> None:
        _kernel(self._family, name, self._device)((blocks,), (self.threads,), arguments)


def release_memory() -> None:
    cupy.get_default_memory_pool().free_all_blocks()


def free_memory() -> int:
    """Bytes that work may be planned for."""
    release_memory()
    free, total = cupy.cuda.runtime.memGetInfo()
    if "rmm" in sys.modules:
        # An RMM pool holds memory that the driver counts as used. Aim higher, and shrink on failure.
        free = max(free, total // 2)
    return int(free * _SHARE_OF_FREE)

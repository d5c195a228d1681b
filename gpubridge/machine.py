"""The cores and memory that this process may use, container limits included."""

import contextlib
import functools
import math
import os
import platform
import re
from collections.abc import Iterator
from pathlib import Path

from gpubridge.startup import address_space_limit

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
_UNITS = "BKMGT"


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's control groups and all their ancestors, in either cgroup version."""
    for line in _read(OWN_CGROUPS).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            root = CGROUP_ROOT / controller if controllers else CGROUP_ROOT
            yield from (root / folder for folder in (own, *own.parents))


def _read(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text()
    return ""


def _numbers(folder: Path, *names: str) -> list[int]:
    words = " ".join(_read(folder / name) for name in names).split()
    return [int(word) for word in words if word.isdigit()]  # "max" and -1 mean no limit


@functools.cache
def _quota_cores() -> float:
    limits = (
        _numbers(g, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for g in _cgroups("cpu")
    )
    return min(
        (math.ceil(pair[0] / pair[1]) for pair in limits if len(pair) == 2), default=math.inf
    )


def processor() -> str:
    named = re.search(r"model name\s*: (.*)", _read(Path("/proc/cpuinfo")))
    return named[1].strip() if named else platform.processor() or platform.machine()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _quota_cores()))


def available_memory() -> int:
    import psutil

    available = psutil.virtual_memory().available
    for group in _cgroups("memory"):
        limit = _numbers(group, "memory.max", "memory.limit_in_bytes")
        used = _numbers(group, "memory.current", "memory.usage_in_bytes")
        if limit and used:
            cache = re.findall(r"inactive_file (\d+)", _read(group / "memory.stat"))
            available = min(available, limit[0] - used[0] + max(map(int, cache), default=0))
    if address_space := address_space_limit():
        available = min(available, address_space - psutil.Process().memory_info().vms)
    return max(available, 0)


def format_size(size: float) -> str:
    power = min(int(math.log10(max(size, 1)) // 3), len(_UNITS) - 1)
    return f"{size / 1000**power:.3g} {_UNITS[power]}B" if power else f"{size:.0f} bytes"

"""What must happen before the package's libraries are loaded. `__init__` imports this first."""

import contextlib
import os
import signal
import sys
import threading
from types import FrameType


def address_space_limit() -> int | None:
    """As `ulimit -v` sets."""
    with contextlib.suppress(ImportError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        return None if limit == resource.RLIM_INFINITY else limit
    return None


def _spare_address_space() -> None:
    """Arrow's allocator reserves a gigabyte, and glibc's 64 MB a thread. That counts as used."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    with contextlib.suppress(OSError, AttributeError):
        import ctypes

        ctypes.CDLL(None).mallopt(-8, 1)  # M_ARENA_MAX


def _is_the_command() -> bool:
    as_module = sys.argv[:1] == ["-m"] and "gpubridge" in sys.orig_argv
    return as_module or os.path.basename(sys.argv[0] if sys.argv else "") in (
        "gpubridge",
        "gpubridge.exe",
    )


def _leave(number: int, frame: FrameType | None) -> None:
    """An exception could surface from an import as another error, or be swallowed there."""
    os.write(2, b"gpubridge: interrupted\n")
    os._exit(128 + number)


def end_guard() -> None:
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if address_space_limit():
    _spare_address_space()
if _is_the_command() and threading.current_thread() is threading.main_thread():
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)

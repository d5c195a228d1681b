"""Compile a kernel on a spare core, during a first run.

Numba compiles one thing at a time in a process, so a forked one does it and leaves the code in the
cache. Only the command allows that: a library must not fork its caller.
"""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from gpubridge.machine import usable_cores

_MOST_SECONDS = 30  # then the helper is ended, and its parent compiles the kernel after all


class Helpers:
    def __init__(self) -> None:
        self.are_allowed = False
        self.is_cache_cold = False
        self._by_function: dict[Callable[..., Any], int] = {}

    def start(self, kernel: Any, *arguments: Any) -> None:
        """For a call with arguments like these, which is to come."""
        is_useful = self.is_cache_cold and not kernel.signatures and usable_cores() > 1
        is_safe = self.are_allowed and sys.platform == "linux" and threading.active_count() == 1
        if not (is_useful and is_safe) or kernel.py_func in self._by_function:
            return
        with contextlib.suppress(OSError):  # no room for another process
            self._by_function[kernel.py_func] = os.fork() or self._help(kernel, arguments)

    def _help(self, kernel: Any, arguments: tuple[Any, ...]) -> int:
        try:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.alarm(_MOST_SECONDS)
            kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
        finally:
            os._exit(0)

    def wait_for(self, function: Callable[..., Any]) -> None:
        if process := self._by_function.pop(function, None):
            with contextlib.suppress(ChildProcessError):
                os.waitpid(process, 0)


helpers = Helpers()

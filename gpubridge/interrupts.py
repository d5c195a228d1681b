"""Ctrl-C at the moments that can't bear it: while threads start or end, Numba loads a kernel, or Matplotlib draws."""

import _thread
import contextlib
import inspect
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from types import FrameType

_SECONDS_TO_RETRY = 0.05
_UNINTERRUPTIBLE = ("llvmlite.binding", "importlib._bootstrap", "numba.core.caching", "matplotlib")


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def held_back() -> Iterator[None]:
    """Ctrl-C takes effect at the end of this block, so the block must be short.

    Raised inside `threading` or `concurrent.futures`, it can lose a thread or leave a lock taken.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not _is_main_thread() or not callable(handler):
        yield
        return
    presses: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if presses:
            handler(signal.SIGINT, inspect.currentframe())


def _must_wait(frame: FrameType | None) -> bool:
    """Inside LLVM, Matplotlib or a cache file, or while Numba registers its parts, which it can't do twice."""
    for caller, _ in traceback.walk_stack(frame):
        module = caller.f_globals.get("__name__", "")
        is_registering = module.startswith("numba.") and caller.f_code.co_name == "refresh"
        if is_registering or module.startswith(_UNINTERRUPTIBLE):
            return True
    return False


@contextlib.contextmanager
def safe_from_callbacks() -> Iterator[None]:
    """Python drops an exception raised in a callback, and in one of LLVM's it can also crash.

    Matplotlib has many finalizers, and its C code turns an exception into a ValueError.
    So Ctrl-C waits for a safe moment, and is pressed again until it gets through.
    """
    if not _is_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    retries: list[threading.Timer] = []
    is_pressed = is_over = False

    def on_ctrl_c(number: int, frame: FrameType | None) -> None:
        nonlocal is_pressed
        is_pressed = True
        if is_over:
            return
        retries.append(threading.Timer(_SECONDS_TO_RETRY, _thread.interrupt_main))
        retries[-1].start()
        is_on_its_way = isinstance(sys.exception(), KeyboardInterrupt)
        if not is_on_its_way and not _must_wait(frame):
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    except Exception:
        if not is_pressed:
            raise
    finally:
        is_over = True
        for retry in retries:  # one that is firing must not reach the caller as a second Ctrl-C
            retry.cancel()
            if retry.is_alive():
                retry.join()
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if is_pressed:
        raise KeyboardInterrupt

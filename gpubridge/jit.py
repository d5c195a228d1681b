"""How every CPU kernel is compiled.

Kernels allocate nothing: their callers own all arrays. That lets Numba drop its reference
counting, which otherwise costs atomic instructions in the inner loops.
"""

import contextlib
import functools
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from gpubridge.interrupts import safe_from_callbacks

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_DAMAGED_CACHE = (OSError, EOFError, pickle.UnpicklingError)
_CHANGED_NUMBA = (ImportError, AttributeError, TypeError)


@functools.cache
def _package_stamp() -> int:
    """A checksum of every module that holds compiled code."""
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    compiled = (text for text in sources if b"gpubridge.jit" in text or b"numba" in text)
    return zlib.crc32(b"".join(compiled))


@functools.cache
def _quick_cache_class() -> type:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        """Numba's cache, but quicker to load, and harmless when its files fail."""

        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            # Numba would first load its whole compiler, SciPy included: a third of a short run.
            with contextlib.suppress(*_DAMAGED_CACHE):
                with contextlib.suppress(*_CHANGED_NUMBA):
                    rtsys.initialize(arguments[1])
                    return self._load_overload(*arguments, **keywords)
                return super().load_overload(*arguments, **keywords)
            return None

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            with contextlib.suppress(*_DAMAGED_CACHE):
                super().save_overload(*arguments, **keywords)

    return QuickCache


def _use_private_numba(compiled: Any) -> None:
    """Where a version of Numba lacks what this needs, the kernel keeps the public cache."""
    with contextlib.suppress(*_CHANGED_NUMBA):
        compiled.compile = safe_from_callbacks()(compiled.compile)
    with contextlib.suppress(*_CHANGED_NUMBA):
        quick = _quick_cache_class()
        if type(compiled._cache) is quick.__base__:  # noqa: SLF001
            compiled._cache = quick(compiled.py_func)  # noqa: SLF001


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call for the argument types given, and keep the code on disk."""
    # A kernel holds code from other files, and Numba watches only its own. But it files by name.
    function.__qualname__ += f"_{_package_stamp():08x}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder, even in the user's home
        compiled = numba.njit(**_OPTIONS)(function)
    _use_private_numba(compiled)
    return compiled


def subroutine(function: Callable[..., Any]) -> Any:
    """Called from kernels only, and cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def view(function: Callable[..., Any]) -> Any:
    """Returns part of an array, which without reference counts only a pasted-in function can."""
    return numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function)


# Any integer as a signed 64-bit one. Numba compiles a function anew for each literal passed to it.
widened: Callable[[Any], int] = numba.int64

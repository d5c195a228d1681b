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
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from gpubridge.interrupts import safe_from_callbacks

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


@functools.cache
def _package_stamp() -> int:
    """A checksum of every module that holds compiled code."""
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    return zlib.crc32(
        b"".join(text for text in sources if b"gpubridge.jit" in text or b"numba" in text)
    )


class _Cache(FunctionCache):
    """Numba's cache, but quicker to load, harmless when it fails, and aware of other files."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first load its whole compiler, SciPy included: a third of a short run.
        rtsys.initialize(context)
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, result)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # A kernel holds code from other files, and Numba watches only its own.
        return super()._index_key(signature, codegen), _package_stamp()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call for the argument types given, and keep the code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled.compile = safe_from_callbacks()(compiled.compile)
    with contextlib.suppress(RuntimeError):  # no writable folder, even in the user's home
        compiled._cache = _Cache(function)  # noqa: SLF001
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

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

from gpubridge.compile_aside import helpers
from gpubridge.compile_clock import compiler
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


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def _check(file: bytes, heading: bytes = b"") -> None:
    if (
        not file.startswith(heading)
        or file[-4:] != _checksum(file[len(heading) : -4])
        or not file[:-4]
    ):
        raise OSError("a damaged cache file")


@functools.cache
def _quick_cache_class() -> type:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys

    class CheckedFiles(IndexDataCacheFile):
        """Each ends in a checksum, since damaged machine code would crash. Numba then writes it anew."""

        def _dump(self, value: Any) -> bytes:
            data: bytes = super()._dump(value)
            return data + _checksum(data)

        def _load_data(self, name: str) -> Any:
            _check(Path(self._data_path(name)).read_bytes())
            return super()._load_data(name)

        def _load_index(self) -> Any:
            try:
                version = pickle.dumps(self._version, protocol=-1)
                _check(Path(self._index_path).read_bytes(), version)
            except OSError:
                return {}
            return super()._load_index()

    class QuickCache(FunctionCache):
        """Numba's cache, but quicker to load, and harmless when its files fail."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self._function = function
            needed = ("_dump", "_load_data", "_data_path", "_load_index", "_version", "_index_path")
            files = getattr(self, "_cache_file", None)
            if type(files) is IndexDataCacheFile and all(hasattr(files, name) for name in needed):
                files.__class__ = CheckedFiles

        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            helpers.wait_for(self._function)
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
                helpers.is_cache_cold = True

    return QuickCache


def _use_private_numba(compiled: Any) -> None:
    """Where a version of Numba lacks what this needs, the kernel keeps the public cache."""
    with contextlib.suppress(*_CHANGED_NUMBA):
        compiled.compile = safe_from_callbacks()(compiler.busy()(compiled.compile))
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

"""A stand-in for the part of CuPy that the package uses. Anything else is an AttributeError."""

from types import SimpleNamespace

import numpy as np

from emulator import device
from emulator.arrays import cast_bytes, ndarray, unwrap, with_scratch, wrap
from emulator.kernels import RawModule  # noqa: F401

POISON = 0xA5


def _export(function):
    return device.recorded(f"cupy.{function.__name__}")(function)


def _array(value):
    if not isinstance(value, ndarray):
        raise TypeError(f"expected a device array, not {type(value).__name__}")
    return value._host


def _elementwise(name):
    def apply(*operands):
        with np.errstate(all="ignore"):
            return wrap(getattr(np, name)(*map(unwrap, operands)))

    return device.recorded(f"cupy.{name}")(apply)


def _on_array(name):
    return device.recorded(f"cupy.{name}")(lambda array: wrap(getattr(np, name)(_array(array))))


def _creation(name):
    return device.recorded(f"cupy.{name}")(
        lambda *sizes, dtype=None: wrap(getattr(np, name)(*sizes, dtype=dtype))
    )


minimum, maximum, where, isfinite, isnan, sqrt, floor, log10 = map(
    _elementwise, "minimum maximum where isfinite isnan sqrt floor log10".split()
)
diff = _on_array("diff")
zeros, ones, full, arange = map(_creation, "zeros ones full arange".split())


def _at(name):
    def apply(array, indices, values):
        if array.dtype.name not in ("int32", "uint32", "uint64", "float32", "float64"):
            raise TypeError(f"cupy.{name}.at does not take {array.dtype} in 14.0")
        if indices.size and not 0 <= indices._host.min() <= indices._host.max() < len(array):
            raise IndexError("CuPy would wrap this index round silently")
        device.current.count_in_32_bits(f"cupy.{name}.at", len(array), indices.size)
        device.current.borrow(cast_bytes(values, array))
        getattr(np, name).at(_array(array), _array(indices), unwrap(values))

    return device.recorded(f"cupy.{name}.at")(apply)


minimum.at, maximum.at = _at("minimum"), _at("maximum")
add = SimpleNamespace(at=_at("add"))


@_export
def empty(shape, dtype=float):
    array = wrap(np.empty(shape, dtype))
    array._host.view(np.uint8).fill(POISON)
    return array


@_export
def asarray(a, dtype=None):
    if isinstance(a, ndarray):
        return a if dtype is None or a.dtype == dtype else wrap(a._host.astype(dtype))
    array = wrap(np.array(a, dtype))
    device.current.bytes_crossed += array._host.nbytes
    return array


@_export
def ascontiguousarray(a):
    return a if _array(a).flags.c_contiguous else wrap(_array(a).copy())


@_export
def concatenate(tup):
    return wrap(np.concatenate([_array(part) for part in tup]))


@_export
def stack(tup, axis=0):
    return wrap(np.stack([_array(part) for part in tup], axis))


@_export
def argsort(a, kind=None):
    if kind not in (None, "stable"):
        raise ValueError("kind can only be None or 'stable'")
    # It sorts a copy of the keys with the indices, and Thrust keeps a second buffer for each.
    return with_scratch(np.argsort(_array(a), kind="stable"), 2 * _array(a).nbytes + 8 * a.size)


@_export
def sort(a):
    return with_scratch(np.sort(_array(a)), _array(a).nbytes)


@_export
def median(a):
    """It partitions a copy, which for a large array is a sort."""
    return with_scratch(np.median(_array(a)), 2 * _array(a).nbytes)


@_export
def cumsum(a):
    """It scans its result in place."""
    device.current.count_in_32_bits("CUB's scan", a.size)
    return wrap(np.cumsum(_array(a)))


@_export
def argmax(a):
    device.current.count_in_32_bits("CUB's argmax", a.size)
    return wrap(np.argmax(_array(a)))


@_export
def searchsorted(a, v, side="left"):
    if (np.diff(_array(a)) < 0).any():
        raise ValueError("CuPy would search this unsorted array silently")
    return wrap(np.searchsorted(_array(a), _array(v), side))


@_export
def flatnonzero(a):
    device.current.host_copies.append(1)
    return with_scratch(np.flatnonzero(_array(a)), a.size * (a.dtype != bool))


@_export
def unique(ar, return_inverse=False, return_counts=False):
    device.current.host_copies.append(1)
    size, copy = ar.size, _array(ar).nbytes
    found = np.unique(_array(ar), return_inverse=return_inverse, return_counts=return_counts)
    if not return_inverse:  # a sorted copy, with Thrust's buffer or else a mask and its scan
        return with_scratch(found, copy + max(copy, 5 * size) + 16 * len(found[0]) * return_counts)
    device.current.count_in_32_bits("unique's inverse", size)
    device.current.borrow(3 * copy + 16 * size)  # while a copy is argsorted
    return with_scratch(
        found, 2 * copy + 17 * size
    )  # that and its sorted twin, the order, a mask, its scan


@_export
def bincount(x, weights=None, minlength=None):
    if minlength is not None and minlength < 0:
        raise ValueError("minlength must be non-negative")
    gpu = device.current
    gpu.host_copies += [1, 1]
    if not x.size:
        raise ValueError("CuPy 14.0 takes the maximum of the array, and an empty one has none")
    counts = np.bincount(_array(x), None if weights is None else _array(weights), minlength or 0)
    if weights is not None:
        return with_scratch(counts, x.size)  # it looks for negative numbers
    gpu.count_in_32_bits("CUB's histogram", gpu.histograms * len(counts))
    return with_scratch(counts, gpu.histograms * counts.nbytes)


@_export
def get_default_memory_pool():
    return _MemoryPool()


@device.record_methods("cupy.cuda.MemoryPool")
class _MemoryPool:
    def free_all_blocks(self):
        device.current.cached = 0


def _device_count():
    if device.current.count_error:
        raise RuntimeError(device.current.count_error)
    return 1


_RUNTIME = {
    "getDevice": lambda: 0,
    "getDeviceCount": _device_count,
    "driverGetVersion": lambda: device.current.driver,
    "runtimeGetVersion": lambda: 13000,
    "memGetInfo": lambda: (
        device.current.claimed_free
        or device.current.memory
        - max(device.current.used + device.current.cached, device.current.pooled),
        device.current.memory,
    ),
    "getDeviceProperties": lambda _: {
        "name": b"Emulator",
        "major": 0,
        "minor": 0,
        "multiProcessorCount": device.current.processors,
        "totalGlobalMem": device.current.memory,
    },
}
cuda = SimpleNamespace(
    runtime=SimpleNamespace(
        **{
            name: device.recorded(f"cupy.cuda.runtime.{name}")(call)
            for name, call in _RUNTIME.items()
        }
    ),
    get_allocator=device.recorded("cupy.cuda.get_allocator")(lambda: device.current.allocator),
    set_allocator=device.recorded("cupy.cuda.set_allocator")(
        lambda allocator: setattr(device.current, "allocator", allocator)
    ),
    Device=device.recorded("cupy.cuda.Device")(
        lambda _: SimpleNamespace(attributes={"MultiProcessorCount": device.current.processors})
    ),
)

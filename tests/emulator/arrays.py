"""A stand-in for cupy.ndarray. It refuses what CuPy refuses, and what CuPy silently gets wrong."""

import operator
import weakref
from types import SimpleNamespace

import numpy as np

from emulator import device


def wrap(result):
    """As in CuPy, even a reduction's result stays on the device."""
    if isinstance(result, tuple):
        return tuple(map(wrap, result))
    host = np.asarray(result)
    if host.dtype.kind not in "biuf":
        raise TypeError(f"Unsupported dtype {host.dtype}")
    array = object.__new__(ndarray)
    array._host = host
    if host.base is None:
        device.current.allocate(host)
    return array


_addresses_given = {}


def arrays_at(address):
    """The live arrays whose address was asked for, and is this."""
    alive = [array for ref in _addresses_given.pop(address, []) if (array := ref()) is not None]
    if alive:
        _addresses_given[address] = list(map(weakref.ref, alive))
    return alive


def unwrap(value):
    if isinstance(value, ndarray):
        return value._host
    if isinstance(value, bool | int | float | np.generic):
        return value
    raise TypeError(f"Unsupported type {type(value)}")


def _index(key, shape):
    parts = []
    for part, size in zip(key if isinstance(key, tuple) else (key,), shape, strict=False):
        if not isinstance(part, slice):
            part = unwrap(part)
            if isinstance(part, np.ndarray) and part.dtype == bool:
                device.current.host_copies.append(1)  # the result's size
            elif (
                isinstance(part, np.ndarray)
                and part.size
                and not 0 <= part.min() <= part.max() < size
            ):
                raise IndexError("CuPy would wrap this index round silently")
        parts.append(part)
    return tuple(parts)


def _indexing_scratch(key, array):
    """A mask is scanned in 32 bits, over the whole array. Several indices become one of 64."""
    indices = [part for part in key if isinstance(part, np.ndarray)]
    if any(part.dtype == bool for part in indices):
        return (4 if indices[0].ndim == array.ndim else 5) * array.size
    return 8 * np.broadcast(*indices).size if len(indices) > 1 else 0


def cast_bytes(values, array):
    """Values of another type are copied before they are scattered."""
    differs = isinstance(values, ndarray) and values.dtype != array.dtype
    return values.size * array.dtype.itemsize if differs else 0


def with_scratch(result, size):
    """The result, which the library held together with so many bytes of its own."""
    result = wrap(result)
    device.current.borrow(size)
    return result


def _to_host(array):
    device.current.host_copies.append(array.size)
    device.current.bytes_crossed += array._host.nbytes
    return array._host


@device.record_methods("cupy.ndarray")
class ndarray:
    __array_ufunc__ = None
    __hash__ = None
    shape, dtype, ndim, size = (
        property(operator.attrgetter(f"_host.{name}"))
        for name in ("shape", "dtype", "ndim", "size")
    )

    T = property(lambda self: wrap(self._host.T))

    @property
    def data(self):
        address = self._host.ctypes.data
        others = [weakref.ref(array) for array in arrays_at(address) if array is not self]
        _addresses_given[address] = [*others, weakref.ref(self)]
        return SimpleNamespace(ptr=address)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    def __iter__(self):
        raise TypeError("iterating would wait for the device once an element")

    def __len__(self):
        return len(self._host)

    def __getitem__(self, key):
        key = _index(key, self.shape)
        return with_scratch(self._host[key], _indexing_scratch(key, self))

    def __setitem__(self, key, value):
        key = _index(key, self.shape)
        if (
            isinstance(key[0], np.ndarray)
            and key[0].dtype != bool
            and len(np.unique(key[0])) < key[0].size
        ):
            raise IndexError("with a repeated index, CuPy keeps an arbitrary value")
        if (is_scattered := isinstance(key[0], np.ndarray)) and key[0].dtype != bool:
            device.current.count_in_32_bits(
                "a scatter", len(self), key[0].size * self.size // max(len(self), 1)
            )
        device.current.borrow(_indexing_scratch(key, self) + is_scattered * cast_bytes(value, self))
        self._host[key] = unwrap(value)

    def get(self):
        return _to_host(self).copy()

    def astype(self, dtype, copy=True):
        return self if not copy and self.dtype == dtype else wrap(self._host.astype(dtype))

    def fill(self, value):
        self._host.fill(unwrap(value))

    def take(self, indices, axis=None):
        assert axis == 0
        return self[indices]  # CuPy would wrap an index that is out of range

    def copy(self):
        return wrap(self._host.copy())

    def sum(self, axis=None):
        return wrap(self._host.sum(axis))

    def min(self):
        return wrap(self._host.min())

    def max(self):
        return wrap(self._host.max())

    def any(self):
        return wrap(self._host.any())


def _operation(name):
    def apply(self, *others):
        with np.errstate(all="ignore"):
            result = getattr(self._host, name)(*map(unwrap, others))
        return self if result is self._host else wrap(result)

    return apply


for _name in "add sub mul truediv floordiv mod pow and or lshift rshift".split():
    for _form in ("", "r", "i"):
        setattr(ndarray, f"__{_form}{_name}__", _operation(f"__{_form}{_name}__"))
for _name in "eq ne lt le gt ge abs neg invert".split():
    setattr(ndarray, f"__{_name}__", _operation(f"__{_name}__"))
for _kind in (int, float, bool):
    setattr(ndarray, f"__{_kind.__name__}__", lambda self, kind=_kind: kind(_to_host(self)[()]))

"""The state of the emulated device, which tests set and read."""

import functools
import weakref
from collections import Counter
from dataclasses import dataclass, field

CUDF_VERSIONS = ("26.2", "26.10")  # the oldest that is supported, and the newest


class OutOfMemoryError(MemoryError):
    pass


class KernelFault(RuntimeError):
    """What would be undefined behaviour on a GPU."""


@dataclass
class Device:
    seed: int = 0
    memory: int = 8 * 10**9
    claimed_free: int | None = None  # what memGetInfo says, if not the truth
    pooled: int = 0  # bytes in an RMM pool, which the driver counts as used
    allocator: str = "CuPy's pool"
    cudf: str = CUDF_VERSIONS[0]
    driver: int = 13000
    count_error: str | None = None
    processors: int = 1
    histograms: int = 375  # that CUB keeps, one for each block of an H100
    most_int32: int = 2**31 - 1  # lower it to meet CuPy's 32-bit counts on a small graph
    sanitize: bool = False
    edit_source: object = None
    used: int = 0
    cached: int = 0  # freed, but kept by CuPy's pool, so that no other library can have them
    peak: int = 0
    bytes_crossed: int = 0  # between the host and the device, either way
    launches: Counter = field(default_factory=Counter)
    host_copies: list = field(default_factory=list)  # elements in each; every one is also a wait
    calls: set = field(default_factory=set)  # (library name, positional count, keywords)

    def borrow(self, size):
        """Memory that a library takes and gives back within one call."""
        self._check(size)
        self.peak = max(self.peak, self.used + size)

    def count_in_32_bits(self, what, *counts):
        if max(counts) > self.most_int32:
            raise KernelFault(f"{what} counts in 32 bits, and would write out of bounds")

    def borrow_from_driver(self, size):
        """The same, by a library other than CuPy."""
        self._check(size + self.cached)
        self.borrow(size)

    def _check(self, size):
        if self.used + size > self.memory:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")

    def allocate(self, owner):
        self.borrow(owner.nbytes)
        self.cached = max(self.cached - owner.nbytes, 0)
        self.used += owner.nbytes
        weakref.finalize(owner, self._free, owner.nbytes)

    def _free(self, size):
        self.used -= size
        self.cached += size


current = Device()
offered = set()  # every function and method that the stand-ins have


def recorded(name):
    """Note how a stand-in is called, so that the same call can be bound to the real `name`."""

    offered.add(name)

    def decorate(function):
        @functools.wraps(function)
        def call(*arguments, **keywords):
            current.calls.add((name, len(arguments), tuple(sorted(keywords))))
            return function(*arguments, **keywords)

        return call

    return decorate


def record_methods(name):
    def decorate(cls):
        for key, value in list(vars(cls).items()):
            if callable(value) and (key == "__init__" or not key.startswith("_")):
                setattr(cls, key, recorded(f"{name}.{key}")(value))
        return cls

    return decorate

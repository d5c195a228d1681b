"""Checks of the caller's arguments. Each returns the value in the type that the code works with."""

import math
import re
import sys
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from gpubridge.errors import InputError

_SIZE = re.compile(r"(?P<number>\d+\.?\d*(?:E\+?\d+)?) *(?:(?P<unit>[KMGT])(?P<binary>I?))?B?")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def number_between(name: str, value: Any, least: float, most: float) -> float:
    if not least <= _real(value) <= most:
        raise InputError(f"{name} must lie between {least:g} and {most:g}, not {value!r}")
    return float(value)


def proper_fraction(name: str, value: Any) -> float:
    if not 0 < _real(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.05, not {value!r}")
    return float(value)


def zero_or_more(name: str, value: Any) -> float:
    if not 0 <= _real(value) < math.inf:
        raise InputError(f"{name} must be zero or more, not {value!r}")
    return float(value)


def above_zero(name: str, value: Any, most: float = sys.float_info.max) -> float:
    if not 0 < _real(value) <= most:
        raise InputError(f"{name} must be above zero, not {value!r}")
    return float(value)


def _real(value: Any) -> Any:
    """NaN, which is in no range, for what is not a real number."""
    return value if isinstance(value, Real) else math.nan


def size_in_bytes(name: str, value: float | str) -> int:
    """From a number, or from text such as "500MB" or "2 GiB"."""
    size = _SIZE.fullmatch(str(value).strip().upper())
    if not size or not 0 < float(size["number"]) < math.inf:
        raise InputError(f"{name} must be a size such as 2GB or a number of bytes, not {value!r}")
    base = 1024 if size["binary"] else 1000
    power = "BKMGT".index(size["unit"] or "B")
    return int(float(size["number"]) * base**power)


def seeded(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, least=0))

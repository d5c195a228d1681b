"""A pair's factor (`engines/pairing.py`), for one pair or for a batch's lanes."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.compiled.simd import below, minimum, only, splat
from gpubridge.engines.pairing import Pairing
from gpubridge.jit import inline, subroutine, widened

_HALVINGS, _TERMS = 10, 15  # of the exponent, and of its series, which leave an error of 1e-13
_LARGEST_EXPONENT = 700.0  # past it, a factor would be subnormal, which is slow
_INVERSE_FACTORIALS = tuple(1 / math.factorial(power) for power in range(_TERMS, -1, -1))


class Factors(NamedTuple):
    """An array that does not apply is empty."""

    are_any: bool
    rate: float
    groups: ndarray  # as floats, which lanes can compare
    indptr: ndarray
    destinations: ndarray
    of_trips: ndarray

    @classmethod
    def of(cls, pairing: Pairing | None) -> "Factors":
        """Of a pairing on the host."""
        known, no_trips = (
            pairing or Pairing(),
            (np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0)),
        )
        groups = np.zeros(0) if known.groups is None else known.groups.astype(np.float64)
        rows = known.trips.rows if known.trips else no_trips
        return cls(pairing is not None, float(known.rate), groups, *rows)


@subroutine
def pair_factor(factors: Factors, source: int, target: int, distance: float) -> float:
    """At a distance of 0, what does not depend on it."""
    if len(factors.groups) and factors.groups[source] == factors.groups[target]:
        return 0.0
    factor = 1.0
    if len(factors.indptr):
        begin, end = factors.indptr[source], factors.indptr[source + 1]
        while end - begin > 1:
            middle = (begin + end) // 2
            begin, end = (
                (middle, end) if factors.destinations[middle] <= target else (begin, middle)
            )
        if begin == end or factors.destinations[begin] != target:
            return 0.0
        factor = factors.of_trips[begin]
    return factor * math.exp(-factors.rate * distance) if factors.rate else factor


@inline
def weighed_by(factors: Factors, weight: Any, source: Any, target: Any, distance: Any) -> Any:
    if factors.are_any and weight:
        return weight * pair_factor(factors, widened(source), widened(target), np.float64(distance))
    return weight


@inline
def nearness_at(distance: Any, least_length: float, rate: float) -> Any:
    """As `Removal.nearness`."""
    return least_length / distance * math.exp(-rate * distance) if rate else least_length / distance


@inline
def decayed(rate: float, distances: Any, lanes: Any) -> Any:
    """exp(-rate * distances), by a series and repeated squaring, since SIMD has no exponential."""
    largest = splat(_LARGEST_EXPONENT, lanes)
    exponents = minimum(distances * splat(rate, lanes), largest)
    small, result = exponents * splat(-(2.0**-_HALVINGS), lanes), splat(0.0, lanes)
    for coefficient in _INVERSE_FACTORIALS:
        result = result * small + splat(coefficient, lanes)
    for _ in range(_HALVINGS):
        result = result * result
    return only(below(exponents, largest), result)

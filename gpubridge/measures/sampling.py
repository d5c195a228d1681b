"""What the sampling keywords ask for, and the sources and pairs that a seed draws."""

import copy
import random
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np

from gpubridge.checks import whole_number
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph
from gpubridge.measures.counted import positions_of
from gpubridge.measures.pair_stream import STRATIFIED
from gpubridge.measures.state import PAIRS, SOURCES

TOP = 100  # by default, `precision` is judged on this many of the highest scores
USUAL_PRECISION = 0.05  # of the functions that sample a large graph unasked
SAMPLERS = ("auto", SOURCES, PAIRS)


@dataclass(frozen=True)
class FixedSources:
    kind: Literal["exact", "named", "sampled"]
    order: np.ndarray
    spread_only: bool = True


@dataclass(frozen=True)
class FixedPairs:
    key: int
    count: int


@dataclass(frozen=True)
class Aim:
    """Sample until the highest scores are this precise."""

    precision: float
    top: int
    sampler: str
    seed: Any


Selection = FixedSources | FixedPairs | Aim


def select(
    graph: Graph,
    *,
    k: int | None,
    seed: Any,
    sources: Iterable[Any] | None,
    precision: float | None,
    sampler: str,
    top: int | None,
) -> Selection:
    n = graph.n_nodes
    judged = TOP if top is None else whole_number("top", top)
    if k is not None and precision is not None:
        raise InputError("give only one of k and precision")
    if k is not None and sources is not None:
        raise InputError("give only one of k and sources; precision samples among sources")
    if precision is not None:
        _generator(seed)  # a bad seed is refused even if the run turns out to be exact
        return Aim(float(precision), judged, sampler, seed)
    if sampler == PAIRS and k is not None:
        raise InputError("k draws sources, so with sampler 'pairs' give precision instead")
    if sampler != "auto" and k is None and (sources is None or sampler == PAIRS):
        raise InputError(f"sampler {sampler!r} needs a precision to sample to, such as 0.05")
    if judged != TOP:
        raise InputError("top says how many scores precision is judged on, so give precision too")
    if sources is not None:
        return FixedSources("named", np.unique(positions_of(graph, "sources", sources)))
    if k is not None:
        order = draw_sources(n, k, seed) if whole_number("k", k) < n else np.arange(n)
        return FixedSources("sampled", order)
    return FixedSources("exact", np.arange(n))


def _generator(seed: Any) -> Any:
    if seed is None:
        return random  # the module's own generator, as in NetworkX
    if isinstance(seed, Integral):
        return random.Random(int(seed))
    from networkx.utils import create_py_random_state

    try:
        return create_py_random_state(seed)
    except ValueError:
        raise InputError(
            f"seed must be a whole number or a random generator, not {seed!r}"
        ) from None


def state_of(seed: Any) -> float | None:
    """The next number of a caller's own generator, which is left as it was."""
    is_own = isinstance(seed, random.Random | np.random.Generator | np.random.RandomState)
    if not is_own or isinstance(seed, random.SystemRandom):
        return None
    return float(copy.deepcopy(seed).random())


def draw_sources(n: int, k: int, seed: Any) -> np.ndarray:
    """The positions that NetworkX draws for the same seed."""
    return np.array(_generator(seed).sample(range(n), k), dtype=np.int64)


def draw_key(seed: Any) -> int:
    """What a seed's stream of pairs follows from. Every generator can give it, and JSON hold it."""
    return int(_generator(seed).random() * STRATIFIED) + STRATIFIED

"""Which sources to run, and how their raw sums become scores with standard errors."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from gpubridge.arrays import Array, beside, namespace
from gpubridge.errors import InputError
from gpubridge.graph import labels
from gpubridge.graph.core import Graph, host_labels

TOP = 100  # `precision` is judged on this many of the highest scores
_FIRST_STAGE = 256
_STAGE_STEP = 64
_ROUNDING = 1e-12  # a spread below this share of the squares is what their rounding leaves


@dataclass(frozen=True)
class Selection:
    kind: Literal["exact", "named", "sampled"]
    order: np.ndarray  # the sources, as drawn; with `precision`, all nodes, to be used in turn
    precision: float | None = None

    @property
    def first_goal(self) -> int:
        return min(_FIRST_STAGE, len(self.order)) if self.precision else len(self.order)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def seeded(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, least=0))


def select(
    graph: Graph, k: int | None, seed: Any, sources: Iterable[Any] | None, precision: float | None
) -> Selection:
    n = graph.n_nodes
    if sum(option is not None for option in (k, sources, precision)) > 1:
        raise InputError("give only one of k, sources and precision")
    if sources is not None:
        return Selection("named", _positions(graph, sources))
    if precision is not None:
        if not isinstance(precision, Real) or not 0 < float(precision) < 1:
            raise InputError(f"precision must lie between 0 and 1, such as 0.05, not {precision!r}")
        return Selection("sampled", _draw(n, n, seed), float(precision))
    if k is not None:
        return Selection("sampled", _draw(n, k, seed) if whole_number("k", k) < n else np.arange(n))
    return Selection("exact", np.arange(n))


def _positions(graph: Graph, sources: Iterable[Any]) -> np.ndarray:
    if isinstance(sources, str | Real):
        raise InputError(f"sources must be a collection of nodes, such as [{sources!r}]")
    wanted = labels.as_index(sources)
    positions = labels.find(host_labels(graph), wanted)
    if (positions < 0).any():
        raise InputError(
            f"sources: {wanted[positions < 0].tolist()[0]!r} is not a node of the graph"
        )
    return np.unique(positions)


def _draw(n: int, k: int, seed: Any) -> np.ndarray:
    """The positions that NetworkX draws for the same seed."""
    if isinstance(seed, Integral):
        generator = random.Random(int(seed))
    else:
        from networkx.utils import create_py_random_state

        try:
            generator = create_py_random_state(seed)
        except ValueError:
            raise InputError(
                f"seed must be a whole number or a random generator, not {seed!r}"
            ) from None
    return np.array(generator.sample(range(n), k), dtype=np.int64)


def estimate(
    sums: Array, drawn: np.ndarray | None, graph: Graph, edges: bool, normalized: bool
) -> Array:
    """Scale sums as NetworkX 3.6 does. Their columns of squares become standard errors.

    `drawn` holds the sources of a sample, and is None for any other run.
    """
    xp, n = namespace(sums), graph.n_nodes
    population = n if edges else n - 1  # a node is no source of its own paths
    pairs = population * (population - 1)
    unit = (1 / pairs if pairs > 0 else 1.0) if normalized else (1.0 if graph.directed else 0.5)
    scores = sums * unit
    if drawn is None:
        return scores
    used = len(drawn)
    if used == n or pairs <= 0:
        scores[:, 2:] = 0
        return scores
    draws = xp.full((len(sums), 1), float(used))
    if not edges:
        draws[beside(drawn, sums)] = used - 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = sums[:, :2] / draws
        spread = sums[:, 2:] - sums[:, :2] * mean
        variance = xp.where(spread < _ROUNDING * sums[:, 2:], 0.0, spread) / (draws - 1)
        error = xp.sqrt(variance / draws * (1 - draws / population))
        error = xp.where(draws > 1, error, xp.where(draws == population, 0.0, np.nan))
    scores[:, :2] = mean * (unit * population)
    scores[:, 2:] = error * (unit * population)
    return scores


def relative_error(scores: Array, errors: Array) -> float:
    """The median of error / score over the highest scores; infinite while there are none."""
    xp = namespace(scores)
    top = xp.argsort(xp.where(scores > 0, scores, 0.0))[-TOP:]
    top = top[scores[top] > 0]
    return float(xp.median(errors[top] / scores[top])) if len(top) else math.inf


def next_goal(used: int, error: float, precision: float, n: int) -> int:
    """Errors fall with the root of the sample's size. Aim a little past, in bounded steps."""
    if error <= precision or used == n:
        return used
    growth = min(max(1.1 * (error / precision) ** 2, 1.25), 4)
    without_replacement = used * growth / (1 + (growth - 1) * used / n)
    goal = (int(without_replacement) // _STAGE_STEP + 1) * _STAGE_STEP
    return n if goal > 0.9 * n else goal

"""The efficiency after each step of a removal: from every source, or from a sample of pairs or sources.

Every step sees the same sample, so the curve never rises.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.engines import LengthLostError, Removal, Work, resources_of
from gpubridge.errors import warn_of_unused
from gpubridge.measures import seeds
from gpubridge.measures.costs import NOT_WORTH_A_PILOT, SMALL_RUN, pair_cost, undoing_steps
from gpubridge.measures.estimates import error_of_sum
from gpubridge.measures.options import PathOptions
from gpubridge.measures.pair_stream import PairStream
from gpubridge.measures.samples.pairs import LEAST_PAIRS, PairSample
from gpubridge.progress import Meter

USUAL_PRECISION = 0.01
_LEAST_JUDGED = 0.1  # of the whole graph's efficiency; the error of less is judged against that
_FIRST_PAIRS, _FIRST_SOURCES, _MOST_GROWTH = 64, 64, 16
_PAIRS_FOR_A_SOURCE = 30  # how many match its error; more than for scores, as every pair adds to it


class Efficiency(NamedTuple):
    """By step, as the mean nearness of `Removal`."""

    means: ndarray
    errors: ndarray
    attrs: dict[str, Any]


def efficiency_of(removal: Removal, options: PathOptions) -> Efficiency:
    network, precision = removal.network, options.precision
    exact = {"exact": True, "sources": network.n_nodes, "pairs": 0}
    if not network.n_edges:
        return Efficiency(np.zeros(removal.n_steps + 1), np.zeros(removal.n_steps + 1), exact)
    limit = SMALL_RUN if precision is None else NOT_WORTH_A_PILOT
    is_small = undoing_steps(removal, None) < limit
    if is_small and precision is None:
        warn_of_unused("nothing is sampled on a graph this small", seed=options.seed)
    with Meter(options.progress, 0, "searches") as meter:
        run = _Run(removal, options, meter)
        return run.by_sources(all_of_them=True) if is_small else run.by_pairs() or run.by_sources()


class _Run:
    def __init__(self, removal: Removal, options: PathOptions, meter: Meter) -> None:
        self._removal, self._n, self._meter = removal, removal.network.n_nodes, meter
        self._precision, self._seed = options.precision or USUAL_PRECISION, options.seed
        self._resources = resources_of(options.threads, options.memory_limit)

    def by_pairs(self) -> Efficiency | None:
        """None as soon as sources look cheaper, as they do on deep or broken graphs."""
        from gpubridge.engines.cpu.pairs.nearness import nearness_of_pairs

        removal, network = self._removal, self._removal.network
        sums = np.zeros((removal.n_steps + 1, 2))
        sample = PairSample(seeds.draw_key(self._seed), _FIRST_PAIRS, 0, sums, Work())
        while True:
            pairs = PairStream(self._n).draw(sample.key, sample.n_done, sample.goal)
            self._meter.total += len(pairs)
            try:
                added, work = nearness_of_pairs(
                    removal, pairs, self._resources, self._meter.advance
                )
            except LengthLostError:  # which keeps paths from being counted, but changes no distance
                return None
            sums += added
            count, sample.work = sample.goal, sample.work.plus(work)
            sample.n_done, attrs = count, {"exact": False, "sources": 0, "pairs": count}
            errors = self._errors(sums, count, self._n * (self._n - 1))
            found = Efficiency(sums[:, 0] / count, errors / count, attrs)
            growth = max(self._growth_needed(found), LEAST_PAIRS / count)
            if growth <= 1:
                return found
            matching = min(max(growth * count / _PAIRS_FOR_A_SOURCE, _FIRST_SOURCES), self._n)
            by_sources = undoing_steps(removal, sample) * matching / self._n
            if (growth - 1) * count * pair_cost(sample, network) > by_sources:
                return None
            sample.goal = math.ceil(count * min(1.2 * growth, _MOST_GROWTH))

    def by_sources(self, all_of_them: bool = False) -> Efficiency:
        from gpubridge.engines.cpu.nearness import Nearness

        n, engine = self._n, Nearness(self._removal, self._resources)
        order = np.arange(n) if all_of_them else seeds.draw_sources(n, n, self._seed)
        sums, count = np.zeros((self._removal.n_steps + 1, 2)), 0
        goal = n if all_of_them else min(_FIRST_SOURCES, n)
        while True:
            self._meter.total += goal - count
            sums += engine.sums(order[count:goal], self._meter.advance)
            count, attrs = goal, {"exact": goal == n, "sources": goal, "pairs": 0}
            errors = self._errors(sums, count, n) * math.sqrt(1 - count / n)
            pairs = count * (n - 1)
            found = Efficiency(sums[:, 0] / pairs, errors / pairs, attrs)
            if count == n or (growth := self._growth_needed(found)) <= 1:
                return found
            growth = min(1.2 * growth, _MOST_GROWTH)
            goal = min(math.ceil(count * growth / (1 + (growth - 1) * count / n)), n)

    @functools.cached_property
    def _squares_of_edges(self) -> ndarray:
        """By step, the least that all pairs' squared nearness adds up to."""
        network, lasts, n_steps = self._removal
        lengths = np.ones(len(lasts)) if network.lengths is None else network.lengths
        squares = np.bincount(lasts, (self._removal.least_length / lengths) ** 2, n_steps + 1)
        return np.cumsum(squares[::-1])[::-1] * (1 if network.directed else 2)

    def _errors(self, sums: ndarray, count: int, population: int) -> ndarray:
        """They allow for one more draw that has lost its paths, and for very short edges not drawn."""
        totals, squares = sums.T
        missed = np.maximum(self._squares_of_edges * (count / population) - squares, 0)
        return np.asarray(error_of_sum(totals, squares, count, (totals / count) ** 2 + missed))

    def _growth_needed(self, found: Efficiency) -> float:
        """For the least precise step. One hit gives an error of 1, and none tells no more."""
        judged = np.maximum(found.means, _LEAST_JUDGED * found.means[0])
        error = float((found.errors / judged).max()) if judged[-1] else 1.0
        return (min(error, 1) / self._precision) ** 2

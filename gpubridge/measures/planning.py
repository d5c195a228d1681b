"""How a run starts and, with `precision`, what it draws next and when it stops.

Every choice follows from the state alone, so a resumed run makes the same ones.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpubridge.arrays import Array, namespace
from gpubridge.engines import BETWEENNESS, BRIDGENESS, Network, Task, Work
from gpubridge.measures import sampling
from gpubridge.measures.costs import NOT_WORTH_A_PILOT, Costs, costs_from, most_for_exact
from gpubridge.measures.estimates import ERROR, Crossed, Estimator, highest, relative_error
from gpubridge.measures.sampling import Aim, FixedPairs, FixedSources
from gpubridge.measures.state import PAIRS, SOURCES, PairSample, SourceSample, State

_EXACT = "exact"
_FIRST_PAIRS, LEAST_PAIRS = 16, 512
_FIRST_SOURCES, _SOURCE_STEP = 256, 64
_MOST_GROWTH = 4  # from stage to stage, since a small sample understates what is needed
NEGLIGIBLE = 1e-4  # of the highest betweenness; the error of a lower score is judged against that
# Stopping on a score's own error biases it by about that error squared. With this much error for
# one score, or the root of their count times as much for several, it is a tenth of the error.
_MOST_ERROR_OF_ONE = 0.1
_PAIRS_FOR_A_SOURCE = 7  # how many match its error, assumed until sources have been tried
_FAVOUR = 0.8  # the cost counted for the sampler in use, and for a run that has no error
_PILOT_SHARE = 0.04  # of the run's cost, which may be spent on learning about pairs
# In the nanoseconds of costs.py:
_ALWAYS_AFFORDABLE = 3e9  # pairs that were asked for may cost this, however cheap an exact run is
_JUDGING_A_ROW = 100  # a stage costs at least this, so that judging it is the smaller part


class Plan(Protocol):
    def start(self) -> State: ...

    def extend(self, state: State) -> bool:
        """Once the goal is reached, set the next one. False if the run is done."""

    def give_up_pairs(self, state: State) -> bool:
        """Go on with sources alone. False if it can't."""


@dataclass(frozen=True)
class FixedPlan:
    """A fixed draw, which is done when its first goal is reached."""

    network: Network
    task: Task
    selection: FixedSources | FixedPairs

    def start(self) -> State:
        chosen = self.selection
        if isinstance(chosen, FixedPairs):
            return State(PAIRS, pairs=no_pairs(self.network, self.task, chosen.key, chosen.count))
        sources = _no_sources(self.network, self.task, chosen.order, len(chosen.order))
        sources.spread_only = chosen.spread_only
        return State(SOURCES, sources)

    def extend(self, state: State) -> bool:
        return False

    def give_up_pairs(self, state: State) -> bool:
        return False


def _no_sums(network: Network, task: Task) -> Array:
    return namespace(network.src).zeros((task.rows(network), task.columns), dtype=np.float64)


def _no_sources(network: Network, task: Task, order: np.ndarray, goal: int) -> SourceSample:
    done = np.zeros(network.n_nodes, bool)
    return SourceSample(order, goal, done, _no_sums(network, task), spread_only=False)


def no_pairs(network: Network, task: Task, key: int, goal: int) -> PairSample:
    return PairSample(key, goal, 0, _no_sums(network, task), Work())


def unbiased_precision(precision: float, n_scores: int) -> float:
    return min(precision, _MOST_ERROR_OF_ONE * math.sqrt(n_scores))


class PrecisionPlan:
    """Pairs, sources and an exact run race: each stage goes to the one with least left to pay."""

    def __init__(self, network: Network, task: Task, aim: Aim, estimator: Estimator) -> None:
        self._network, self._task, self._aim, self._n = network, task, aim, network.n_nodes
        self._estimator = estimator
        self._core = int(estimator.passable.sum())
        self._ranked = BETWEENNESS if task.betweenness_only else BRIDGENESS
        self._target = unbiased_precision(aim.precision, aim.top)

    def start(self) -> State:
        network, sampler, state = self._network, self._aim.sampler, State(PAIRS)
        if not self._estimator.has_paths or (
            sampler == "auto" and most_for_exact(network, self._core) < NOT_WORTH_A_PILOT
        ):
            self._go_exact(state)
        elif sampler == SOURCES:
            self._start_sources(state)
        else:
            key = sampling.draw_key(self._aim.seed)
            state.pairs = no_pairs(network, self._task, key, _FIRST_PAIRS)
        return state

    def extend(self, state: State) -> bool:
        if state.exact:
            return False
        growth = self._growth_needed(state.sample)
        if growth <= 1:
            return False
        if state.pairs is None:
            assert state.sources
            self._add_sources(state, state.sources, growth)
            return True
        costs = costs_from(state.pairs, self._network, self._task, self._core)
        growths = {
            name: growth if name == state.sampler else self._growth_needed(sample)
            for name, sample in ((PAIRS, state.pairs), (SOURCES, state.sources))
            if sample
        }
        winner = self._cheapest(state, growths, costs)
        if winner == _EXACT:
            self._go_exact(state)
        elif winner == PAIRS:
            self._add_pairs(state, state.pairs, growths[PAIRS], costs)
        elif state.sources:
            self._add_sources(state, state.sources, growths[SOURCES])
        else:
            self._start_sources(state)
        return True

    def give_up_pairs(self, state: State) -> bool:
        if self._aim.sampler == PAIRS:
            return False
        state.pairs, state.sampler = None, SOURCES
        if not state.sources:
            self._start_sources(state)
        return True

    def _growth_needed(self, sample: SourceSample | PairSample) -> float:
        """By what factor the sample must grow, were it drawn with replacement."""
        estimator, ranked = self._estimator, self._ranked
        may_score = estimator.may_score[:, ranked]
        if isinstance(sample, PairSample):
            crossed = Crossed.of(sample)
            ranking = crossed.sums[:, ranked]
            if int((ranking.astype(np.float32) > 0).sum()) >= self._aim.top:
                top = crossed.rows[highest(ranking, self._aim.top, may_score[crossed.rows])]
            else:
                top = highest(sample.sums[:, ranked], self._aim.top, may_score)
            judged = estimator.of_rows(sample, top, crossed.typical_share)
            least_growth, busiest = LEAST_PAIRS / sample.goal, 0.0
            if len(crossed.rows):
                busiest = float(crossed.sums[:, BETWEENNESS].max()) * estimator.pair_weight(
                    sample.goal
                )
        else:
            scores = estimator.from_sources(sample)
            if sample.spread_only and scores[:, ranked].any():  # then a 0 has no error to judge
                may_score = scores[:, ranked] > 0
            judged, least_growth = scores[highest(scores[:, ranked], self._aim.top, may_score)], 0
            busiest = float(scores[:, BETWEENNESS].max())
        negligible = NEGLIGIBLE * busiest
        error = relative_error(judged[:, ranked], judged[:, ERROR + ranked], negligible)
        # One hit gives an error of 1, and fewer tell no more than that.
        return max((min(error, 1) / self._target) ** 2, least_growth)

    def _cheapest(self, state: State, growths: dict[str, float], costs: Costs) -> str:
        assert state.pairs
        pairs_needed = state.pairs.goal * growths[PAIRS]
        if self._aim.sampler == PAIRS:
            allowed = max(self._n * costs.exact_source, _ALWAYS_AFFORDABLE)
            return PAIRS if pairs_needed * costs.pair <= allowed else _EXACT
        if state.sources:
            used = state.sources.goal
            sources_needed = self._without_replacement(used, growths[SOURCES])
        else:
            used, matching = 0, pairs_needed / _PAIRS_FOR_A_SOURCE
            sources_needed = max(matching / (1 + matching / self._n), _FIRST_SOURCES)
        set_up = costs.source_set_up if state.sampler == PAIRS else 0
        left = {
            PAIRS: (pairs_needed - state.pairs.goal) * costs.pair,
            SOURCES: (sources_needed - used) * costs.sampled_source + set_up,
            _EXACT: (self._n - used) * costs.exact_source + set_up,
        }
        next_pilot = _MOST_GROWTH * state.pairs.goal * costs.pair
        if not state.sources and next_pilot < _PILOT_SHARE * min(left.values()):
            return PAIRS
        for favourite in (state.sampler, _EXACT):
            left[favourite] *= _FAVOUR
        return min(left, key=left.__getitem__)

    def _without_replacement(self, used: int, growth: float) -> float:
        return used * growth / (1 + (growth - 1) * used / self._n)

    def _add_pairs(self, state: State, pairs: PairSample, growth: float, costs: Costs) -> None:
        """Aim a little past, in bounded steps."""
        worth_judging = _JUDGING_A_ROW * len(pairs.sums) / costs.pair
        most = max(_MOST_GROWTH * pairs.goal, min(worth_judging, 64 * pairs.goal))
        state.sampler = PAIRS
        pairs.goal = math.ceil(min(max(1.05 * growth, 1) * pairs.goal, most))

    def _start_sources(self, state: State) -> None:
        order = sampling.draw_sources(self._n, self._n, self._aim.seed)
        state.sampler = SOURCES
        state.sources = _no_sources(self._network, self._task, order, min(_FIRST_SOURCES, self._n))

    def _add_sources(self, state: State, sources: SourceSample, growth: float) -> None:
        growth = min(max(1.1 * growth, 1.25), _MOST_GROWTH)
        wanted = int(self._without_replacement(sources.goal, growth))
        goal = (wanted // _SOURCE_STEP + 1) * _SOURCE_STEP
        state.sampler = SOURCES
        sources.goal = self._n if goal > 0.9 * self._n else goal

    def _go_exact(self, state: State) -> None:
        if not state.sources:
            state.sources = _no_sources(self._network, self._task, np.arange(self._n), self._n)
        state.sampler, state.sources.goal = SOURCES, self._n

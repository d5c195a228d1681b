"""How a run starts and, with `precision`, what it draws next and when it stops.

Every choice follows from the state alone, so a resumed run makes the same ones.
"""

import math
from dataclasses import dataclass
from typing import Protocol

from gpubridge.engines import Network, Task
from gpubridge.measures.costs import NOT_WORTH_A_PILOT, Costs, costs_from, most_for_exact
from gpubridge.measures.estimates import ALL_ROWS, Estimator
from gpubridge.measures.samples import MOST_GROWTH, PAIRS, SOURCES, Draw, Sample
from gpubridge.measures.samples.pairs import FixedPairs
from gpubridge.measures.samples.sources import SourceSample
from gpubridge.measures.sampling import Aim
from gpubridge.measures.seeds import draw_key
from gpubridge.measures.state import RIVALS, State

_EXACT = "exact"
_FIRST_PAIRS = 16
# Stopping on a score's own error biases it by about that error squared. With this much error for
# one score, or the root of their count times as much for several, it is a tenth of the error.
_MOST_ERROR_OF_ONE = 0.1
_FAVOUR = 0.8  # the cost counted for the sampler in use, and for a run that has no error
_PILOT_SHARE = 0.04  # of the run's cost, which may be spent on learning about pairs


class Plan(Protocol):
    def start(self) -> State: ...

    def extend(self, state: State) -> bool:
        """Once the goal is reached, set the next one. False if the run is done."""

    def fall_back(self, state: State) -> bool:
        """Go on with plain sources alone. False if it can't."""


@dataclass(frozen=True)
class FixedPlan:
    """A fixed draw, which is done when its first goal is reached."""

    network: Network
    task: Task
    draw: Draw

    def start(self) -> State:
        return State.of(self.draw.start(self.network, self.task))

    def extend(self, state: State) -> bool:
        return False

    def fall_back(self, state: State) -> bool:
        return False


def unbiased_precision(precision: float, n_scores: int) -> float:
    return min(precision, _MOST_ERROR_OF_ONE * math.sqrt(n_scores))


class PrecisionPlan:
    """Pairs, sources and an exact run race: each stage goes to the one with least left to pay."""

    def __init__(self, network: Network, task: Task, aim: Aim, estimator: Estimator) -> None:
        self._network, self._task, self._aim = network, task, aim
        self._estimator = estimator
        self._core = int(estimator.passable.sum())
        n_judged = task.rows(network) if aim.top == ALL_ROWS else aim.top
        self._target = unbiased_precision(aim.precision, max(n_judged, 1))

    def start(self) -> State:
        network, sampler, state = self._network, self._aim.sampler, State()
        if not self._estimator.has_paths or (
            sampler == "auto" and most_for_exact(network, self._core) < NOT_WORTH_A_PILOT
        ):
            self._go_exact(state)
        elif sampler in RIVALS:
            self._start_rival(state, sampler)
        else:
            state.use(FixedPairs(draw_key(self._aim.seed), _FIRST_PAIRS).start(network, self._task))
        return state

    def extend(self, state: State) -> bool:
        sample = state.sample
        if sample.exact or (growth := self._growth_needed(sample)) <= 1:
            return False
        costs = costs_from(state.pairs, self._network, self._task, self._core)
        growths = {
            name: growth if each is sample else self._growth_needed(each)
            for name, each in state.samples.items()
        }
        if self._aim.sampler == "auto" and state.pairs:
            winner = self._cheapest(state, growths, costs)
        else:
            winner = _EXACT if sample.gives_way(growth, costs) else sample.name
        if winner == _EXACT:
            self._go_exact(state)
        elif winner in state.samples:
            state.sampler = winner
            state.sample.grow(growths[winner], costs)
        else:
            self._start_rival(state, winner)
        return True

    def fall_back(self, state: State) -> bool:
        if self._aim.sampler != "auto" or state.sampler == SOURCES:
            return False
        state.samples = {name: each for name, each in state.samples.items() if name == SOURCES}
        state.sampler = state.rival = SOURCES
        if not state.samples:
            self._start_rival(state, SOURCES)
        return True

    def _growth_needed(self, sample: Sample) -> float:
        return sample.growth_needed(self._estimator, self._aim.top, self._target)

    def _cheapest(self, state: State, growths: dict[str, float], costs: Costs) -> str:
        left = {
            name: sample.cost(growths[name], costs) - sample.cost(1, costs)
            for name, sample in state.samples.items()
        }
        pairs, is_tried = state.samples[PAIRS], state.rival in left
        if not is_tried:
            pairs_needed = 0 if self._aim.top == ALL_ROWS else pairs.goal * growths[PAIRS]
            left[state.rival] = RIVALS[state.rival].cost_to_match(pairs_needed, costs)
        if self._aim.top == ALL_ROWS:  # a pair meets too few rows, so pairs serve only as a pilot
            left[PAIRS] = math.inf
        # An exact run keeps the sums of plain sources.
        kept = state.samples[SOURCES].goal if SOURCES in state.samples else 0
        left[_EXACT] = costs.exact_run - kept * costs.exact_source
        if state.sampler == PAIRS:
            left[state.rival] += costs.source_set_up
            left[_EXACT] += costs.source_set_up
        if not is_tried and pairs.cost(MOST_GROWTH, costs) < _PILOT_SHARE * min(left.values()):
            return PAIRS
        for favourite in (state.sampler, _EXACT):
            left[favourite] *= _FAVOUR
        return min((PAIRS, state.rival, _EXACT), key=left.__getitem__)

    def _start_rival(self, state: State, name: str) -> None:
        state.use(RIVALS[name].first(self._network, self._task, self._aim.seed))

    def _go_exact(self, state: State) -> None:
        state.use(state.samples.get(SOURCES) or SourceSample.of_all(self._network, self._task))
        state.sample.goal = self._network.n_nodes

"""How raw sums become scores with standard errors. docs/scale.md gives the reasoning.

Scores have the sums' columns, with standard errors in place of the sums of squares.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpubridge.arrays import Array, beside, count_by, namespace
from gpubridge.engines import BETWEENNESS, Network, Task
from gpubridge.measures.pair_stream import PairStream
from gpubridge.measures.sampling import FixedPairs, FixedSources
from gpubridge.measures.state import PairSample, SourceSample

ERROR = 2  # from a score's column to its standard error's
_ROUNDING = 1e-12  # a spread below this share of the squares is what their rounding leaves
_MISSED_SHARE = 0.7  # as an error, so that two of them reach well past double the score
_TOP_AS_SOURCES = 20  # the highest score is as safe as one with this many drawn behind it


class Estimator:
    def __init__(self, network: Network, task: Task, normalized: bool) -> None:
        self._network, self._task, self._n = network, task, network.n_nodes
        self._population = self._n if task.edges else self._n - 1  # a node starts none of its paths
        pairs = self._population * (self._population - 1)
        self._has_pairs = pairs > 0
        if normalized:  # as NetworkX 3.6 scales
            self.unit = 1 / pairs if self._has_pairs else 1.0
        else:
            self.unit = 1.0 if network.directed else 0.5
        self.all_pairs = PairStream.of(network).total
        self.has_paths = bool(network.n_edges and self.all_pairs and network.cutoff)

    @functools.cached_property
    def passable(self) -> Array:
        """The nodes that have a way in and another way out."""
        network = self._network
        leaving, entering = count_by(network.src, self._n), count_by(network.dst, self._n)
        return (leaving > 0) & (entering > 0) if network.directed else leaving + entering > 1

    @functools.cached_property
    def may_score(self) -> Array:
        """Two columns, false where the degrees alone show that a score is 0."""
        network, xp, passable = self._network, namespace(self._network.src), self.passable
        if not self._task.edges:
            return xp.stack([passable, passable], axis=1)
        tail, head = passable[network.src], passable[network.dst]
        if self._task.exclude_targets:
            bridging = tail & head
        else:
            bridging = tail if network.directed else tail | head
        return xp.stack([xp.ones(len(bridging), dtype=bool), bridging], axis=1)

    def of_all(self, sample: SourceSample) -> Array:
        """Sums that stand for themselves: of every source, or of those that were named."""
        return sample.sums * self.unit

    def from_sources(self, sample: SourceSample) -> Array:
        sums, used = sample.sums, sample.goal
        xp, scores = namespace(sums), self.of_all(sample)
        if used == self._n or not self._has_pairs:
            scores[:, ERROR:] = 0
            return scores
        draws = xp.full((len(sums), 1), float(used))
        if not self._task.edges:
            draws[beside(sample.order[:used], sums)] = used - 1.0
        scores[:, :ERROR], scores[:, ERROR:] = self._of_draws(
            sums[:, :ERROR], sums[:, ERROR:], draws
        )
        if not sample.spread_only:
            self._allow_for_missed(scores, used)
        return scores

    def _of_draws(self, sums: Array, squares: Array, draws: Array) -> tuple[Array, Array]:
        """Scores and errors from sources, which are drawn without replacement."""
        xp, population = namespace(sums), self._population
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = sums / draws
            spread = squares - sums * mean
            variance = xp.where(spread < _ROUNDING * squares, 0.0, spread) / (draws - 1)
            error = xp.sqrt(variance / draws * (1 - draws / population))
            error = xp.where(draws > 1, error, xp.where(draws == population, 0.0, np.nan))
        return mean * (self.unit * population), error * (self.unit * population)

    def of_parts(
        self, sums: Array, squares: Array, nodes: Array, drawn: FixedSources | FixedPairs
    ) -> tuple[Array, Array | None]:
        """Parts of these nodes' scores and, if they were sampled, errors from their spread alone."""
        if isinstance(drawn, FixedPairs):
            weight = self.pair_weight(drawn.count)
            return sums * weight, error_of_sum(sums, squares, drawn.count) * weight
        if drawn.kind != "sampled":
            return sums * self.unit, None
        return self._of_draws(sums, squares, len(drawn.order) - np.isin(nodes, drawn.order))

    def _allow_for_missed(self, scores: Array, used: int) -> None:
        """Half of a score can come from the few sources that lie behind the node.

        A sample that has none of them shows half the score, and little spread. Scores near the
        highest are not made that way, even on a lattice, where none is a large share of all pairs.
        """
        xp, n, seen = namespace(scores), self._n, scores[:, :ERROR]
        weights = _weighing_of(self._network)
        expected_behind = seen * (used / (weights.all_pairs * self.unit))
        near_top = seen * (_TOP_AS_SOURCES / (float(seen.max()) or 1.0))
        missed = _MISSED_SHARE * seen * math.e ** (-xp.maximum(expected_behind, near_top) / 2)
        one_path = self.may_score * (self.unit * weights.a_pair * n / used)
        unseen = missed**2 + one_path**2 * (1 - used / n)
        # The weights alone spread the shares this much, whether or not a heavy source was drawn.
        by_weights = seen**2 * (weights.unevenness / used * (1 - used / n))
        scores[:, ERROR:] = xp.sqrt(xp.maximum(scores[:, ERROR:] ** 2, by_weights) + unseen)

    def pair_weight(self, n_pairs: int) -> float:
        """What one whole pair adds to a score, in a sample of so many."""
        return self.unit * self.all_pairs / n_pairs

    def from_pairs(self, sample: PairSample) -> Array:
        """Most rows of a large graph were never crossed, and those share one error."""
        crossed, xp = Crossed.of(sample), namespace(sample.sums)
        nothing = xp.zeros(1)
        error = error_of_sum(nothing, nothing, sample.goal, crossed.typical_share**2)
        scores = xp.zeros(sample.sums.shape)
        scores[:, ERROR:] = self.may_score
        scores *= error * self.pair_weight(sample.goal)
        scores[crossed.rows] = self.of_rows(sample, crossed.rows, crossed.typical_share)
        return scores

    def of_rows(self, sample: PairSample, rows: Array, typical_share: float) -> Array:
        """Errors count one more typical share than was seen, since few hits understate them."""
        scores, unseen = sample.sums[rows], self.may_score[rows] * typical_share**2
        scores[:, ERROR:] = error_of_sum(scores[:, :ERROR], scores[:, ERROR:], sample.goal, unseen)
        scores *= self.pair_weight(sample.goal)
        return scores


class Crossed(NamedTuple):
    """The rows that a sample's paths have passed, so that one pass over all the others is enough."""

    rows: Array
    sums: Array
    typical_share: float  # the mean of all that were handed out, each weighted by its size

    @classmethod
    def of(cls, sample: PairSample) -> "Crossed":
        rows = namespace(sample.sums).flatnonzero(sample.sums[:, BETWEENNESS] > 0)
        sums = sample.sums.take(rows, axis=0)
        total, squares = (float(sums[:, at + BETWEENNESS].sum()) for at in (0, ERROR))
        return cls(rows, sums, squares / total if total else 1.0)


def error_of_sum(sums: Array, squares: Array, count: Array, unseen: Array = 0.0) -> Array:
    """Over so many independent draws. `unseen` is a square to count beside those that were drawn."""
    xp = namespace(sums)
    spread = xp.maximum(squares - sums**2 / count, 0) + unseen
    return xp.sqrt(spread * (count / xp.maximum(count - 1, 1)))


def error_of_hits(hits: Array, count: int) -> Array:
    """Of how many draws hit, counting one more than was seen."""
    return error_of_sum(hits, hits, count, unseen=1.0)


class _Weighing(NamedTuple):
    all_pairs: float
    a_pair: float  # the mean, with each pair counted by its own weight
    unevenness: float  # the variance of the sources' weights, over their squared mean


def _weighing_of(network: Network) -> _Weighing:
    if network.ends is None or not all(weights.any() for weights in network.ends):
        return _Weighing(float(network.n_nodes) ** 2, 1.0, 0.0)
    starts, targets = network.ends
    all_pairs = float(starts.sum() * targets.sum())
    a_pair = float((starts**2).sum() * (targets**2).sum()) / all_pairs
    return _Weighing(all_pairs, a_pair, float(starts.var() / starts.mean() ** 2))


def highest(scores: Array, count: int, among: Array) -> Array:
    """The rows of the highest scores. Rounding, which varies with the threads, breaks no tie."""
    xp = namespace(scores)
    rounded = scores.astype(np.float32)
    positive = xp.sort(rounded[rounded > 0])
    least = float(positive[len(positive) - count]) if len(positive) >= count else 0.0
    above = xp.flatnonzero(rounded > least)
    level = xp.flatnonzero((rounded == least) & among)
    return xp.concatenate([above, level[: count - len(above)]])


def relative_error(scores: Array, errors: Array, least_score: float = 0.0) -> float:
    """The median of error / score, where no score counts as less than `least_score`."""
    if not len(scores):
        return 0.0
    xp = namespace(scores)
    judged = xp.maximum(scores, least_score)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(xp.median(xp.where(judged > 0, errors / judged, math.inf)))

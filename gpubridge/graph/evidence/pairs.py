"""What two columns' values say of them as the ends of edges."""

import math
from collections import Counter
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from gpubridge.graph.evidence.profiles import HANDFUL, MANY, Profile, n_twins
from gpubridge.graph.evidence.sample import is_number

ALIKE = 0.25  # the least likeness that counts as sharing
_TELLING = 5  # chance misses so many expected meetings once in 150 times


class Setting(NamedTuple):
    """What the whole table adds to the judgement of two of its columns."""

    partners: Collection[tuple[int, int]] = ()  # columns whose names go together
    has_two_kinds: bool = False  # so that equal values are no evidence
    is_varied: bool = False  # two of its columns name many things


class Pair:
    """Two columns as the ends of edges."""

    def __init__(self, src: Profile, dst: Profile, setting: Setting | None = None) -> None:
        setting = setting or Setting()
        if (dst.at, src.at) in setting.partners:
            src, dst = dst, src
        self.src, self.dst, self.ends, self.columns = src, dst, (src, dst), (src.at, dst.at)
        self.is_named = self.columns in setting.partners
        self.called = f"columns {src.called} and {dst.called}"
        self.setting, self.n_rows = setting, len(src.cells)
        self._common = set() if setting.has_two_kinds else src.values & dst.values
        self.n_nodes = len(src.values) + len(dst.values) - len(self._common)

    @cached_property
    def _rows(self) -> Counter[tuple[str, str]]:
        return Counter(zip(self.src.cells, self.dst.cells, strict=True))

    @cached_property
    def n_loops(self) -> int:
        return sum(self._rows[value, value] for value in self._common)

    @property
    def is_copy(self) -> bool:
        return 2 * self.n_loops > self.n_rows

    @cached_property
    def n_shared(self) -> int:
        return 0 if self.is_copy else max(len(self._common), MANY * (self._likeness_unseen >= 0.5))

    @cached_property
    def likeness(self) -> float:
        """From 0, for columns with no value in common, to 1, for those with the same values."""
        seen = len(self._common) / max(self.n_nodes, 1)
        return 0 if self.is_copy else max(seen, self._likeness_unseen)

    @property
    def containment(self) -> float:
        """The share of the poorer column's values that the other has too."""
        return min(self.n_shared / max(min(len(end.values) for end in self.ends), 1), 1.0)

    @property
    def shares_text(self) -> bool:
        return self.n_shared > 0 and not all(map(is_number, self._common))

    @cached_property
    def _likeness_unseen(self) -> float:
        """A sample of a large graph seldom meets a node twice, so go by the labels' range or form."""
        one, other = self.ends
        fewer, more = sorted(len(end.values) for end in self.ends)
        is_sampled = not one.sample.is_complete and not self.setting.has_two_kinds
        if not is_sampled or more < self.n_rows / 4 or fewer < 100:
            return 0.0
        if one.span is None or other.span is None:
            is_alike = one.shapes == other.shapes or len(self._common) >= MANY
            return 0.5 if self._common and is_alike else 0.0
        starts, stops = (one.span.start, other.span.start), (one.span.stop, other.span.stop)
        return max(min(stops) - max(starts), 0) / (max(stops) - min(starts))

    @cached_property
    def _by_chance(self) -> tuple[float, float]:
        """The loops, and the pairs of equal rows, that two unrelated columns would have."""
        meetings = sum(self.src.uses[value] * self.dst.uses[value] for value in self._common)
        twins = self.src.n_twins * self.dst.n_twins / max(n_twins([self.n_rows]), 1)
        return meetings / self.n_rows, twins

    @cached_property
    def _are_chance(self) -> tuple[bool, bool]:
        """Whether the loops and the equal rows are about that many. Real ends' seldom are."""
        counts = (self.n_loops, n_twins(self._rows.values()))
        loops, twins = (
            mean / 5 < count < 1.25 * mean + 4 * mean**0.5 + 3
            for count, mean in zip(counts, self._by_chance, strict=True)
        )
        return loops, twins

    @cached_property
    def _surprise(self) -> float:
        """The expected meetings that are missing, or far exceeded, as in a log of the same pairs."""
        if self._are_chance[0] or self._has_one_partner:
            return 0.0
        loops, twins = self._by_chance
        return loops + twins * (not self._are_chance[1] and (self.shares or twins >= 3))

    @property
    def _has_one_partner(self) -> bool:
        """As a node has one name and one role."""
        most = max(len(end.values) + bool(end.n_gaps) for end in self.ends)
        return len(self._rows) <= 1.05 * most and len(self._rows) < 0.9 * self.n_rows

    @cached_property
    def _shares_labels(self) -> bool:
        """Whether they share words or scattered numbers. Any two counts share 1, 2 and 3."""
        is_much = self.n_shared >= 3 and self.containment >= ALIKE
        are_categories = self.n_nodes <= HANDFUL and self.n_loops > self._by_chance[0] / 5
        if are_categories or not (is_much or self.likeness >= 1 / 3):
            return False
        if not (self.src.span and self.dst.span):
            return self.shares_text
        after = [str(int(value) + 1) for value in self._common]
        in_runs = sum(value in self.src.uses or value in self.dst.uses for value in after)
        return len(after) >= 3 and 4 * in_runs < len(after)

    @property
    def shares(self) -> bool:
        return self._shares_labels or self.likeness >= ALIKE

    @property
    def is_beyond_chance(self) -> bool:
        return (self.is_named or self._shares_labels) and not self.absurdity

    @property
    def is_plain(self) -> bool:
        """Whether its names go together, or it shares its values as chance would not."""
        if self.is_beyond_chance or self.absurdity or not self.shares:
            return self.is_beyond_chance
        is_much = self.likeness >= (1 / 3 if self.n_shared >= MANY else 0.5)
        return self._surprise >= _TELLING or is_much and self._is_clean

    @property
    def _is_clean(self) -> bool:
        """A column that counts the rows repeats none, and shares small numbers with any other."""
        is_serial = self.n_rows >= MANY and (self.src.is_unique or self.dst.is_unique)
        return self.shares and not is_serial and not any(self._are_chance)

    @property
    def renames(self) -> bool:
        is_one_to_one = len(self._rows) <= 1.1 * min(len(end.values) for end in self.ends)
        return self.is_copy or self._has_one_partner and is_one_to_one and not self.n_shared

    @property
    def repeats_a_category(self) -> bool:
        return (self.src.is_category or self.dst.is_category) and len(self._rows) < self.n_rows

    @cached_property
    def absurdity(self) -> str | None:
        """Why these can hardly be the ends."""
        for end in self.ends:
            if end.flaw:
                return f"column {end.called} {end.flaw}"
            is_referred_to = self.shares or self.containment >= 0.5 or self.is_named
            if end.is_a_key(leads=end is self.src) and not is_referred_to:
                return f"column {end.called} is each row's own id"
        if self.renames:
            return f"one of {self.called} only renames the other"
        is_a_network = self.likeness >= 0.5 and self.n_nodes > 3 and not self._are_chance[0]
        collapses = self.repeats_a_category and 2 * len(self._rows) < self.n_rows
        if collapses and self.setting.is_varied and not is_a_network:
            return f"{self.called} make only {len(self._rows):,} different edges"
        return None

    @cached_property
    def points(self) -> float:
        """The evidence, roughly as the logarithm of the odds that these are the ends."""
        points = 6 * self.is_named - 6 * bool(self.absurdity) + min(self._surprise, 4)
        if self._shares_labels and not self.absurdity:
            return points + 7 + 2 * self.likeness + math.log2(self.n_nodes)
        points += (
            2 * (self.is_plain or self._is_clean)
            + 8 * self.likeness * min(self.n_shared / MANY, 1) ** 0.5
        )
        points -= 2 * self._are_chance[0] + self._are_chance[1] * self.shares
        points -= 3 * (self._has_one_partner and not self.shares)
        return points + self.src.points + self.dst.points

    def gives_way_to(self, other: "Pair") -> bool:
        """Roles give way to the nodes that have them. Of two names for the same nodes, one stays."""
        mine, theirs = set(self.ends) - set(other.ends), set(other.ends) - set(self.ends)
        if len(mine) == 1:
            is_later = other.columns < self.columns and other.shares >= self.shares
            return is_later and Pair(mine.pop(), theirs.pop()).renames
        if not mine or not self.shares or other.absurdity or not self._describes(other):
            return False
        if not other._describes(self):
            return other.shares or 2 * self.n_nodes < other.n_nodes and self.n_nodes < HANDFUL
        ranks = [(not p.is_named, p.src.n_gaps + p.dst.n_gaps, p.columns) for p in (other, self)]
        return other.shares and ranks[0] < ranks[1]

    def _describes(self, other: "Pair") -> bool:
        nodes = other.src.cells + other.dst.cells
        n_repeats = len(nodes) - len(set(nodes))
        for one, two in (self.ends, self.ends[::-1]):
            details = one.cells + two.cells
            said = dict(zip(nodes, details, strict=True))
            if sum(map(str.__ne__, map(said.__getitem__, nodes), details)) < n_repeats / 10:
                return True
        return False

"""What a column's values say about it, alone and beside another's."""

import itertools
import re
from collections import Counter
from functools import cached_property

from gpubridge.graph.columns import plain
from gpubridge.graph.evidence import names
from gpubridge.graph.evidence.sample import FLAGS, Sample, is_number, is_whole

MANY = 10  # shared values that chance does not explain in a small table
_HANDFUL = 12
_INSPECTED = 300  # cells that tell a column's type
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?:\d\d)\b.*")
_UNIX_TIMES = (range(6 * 10**8, 22 * 10**8), range(6 * 10**11, 22 * 10**11))  # 1989 to 2039


class Profile:
    def __init__(self, sample: Sample, at: int) -> None:
        self.at, self.name, self.cells = at, sample.names[at], sample.cells(at)
        self.uses = Counter(self.cells)
        self.n_gaps = self.uses.pop("", 0) + self.uses.pop("\\N", 0)
        self.values = self.uses.keys()
        self._some = list(itertools.islice(self.values, _INSPECTED))
        self._sample = sample

    @cached_property
    def is_numeric(self) -> bool:
        return all(is_number(cell) or cell == "NA" for cell in self._some)

    @cached_property
    def span(self) -> range | None:
        """From the least to the greatest, if all are whole numbers."""
        if not self.values or not all(map(is_whole, self.values)):
            return None
        numbers = list(map(int, self.values))
        return range(min(numbers), max(numbers) + 1)

    @cached_property
    def shapes(self) -> set[str]:
        return {re.sub(r"[\da-f]+", "9", cell) for cell in self._some}

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.cells) > 1

    @cached_property
    def counts_rows(self) -> bool:
        if self.span is None or not self.is_unique:
            return False
        rows = zip(self.cells, self._sample.rows.tolist(), strict=True)
        return all(int(cell) - row == self.span.start for cell, row in rows)

    @cached_property
    def never_falls(self) -> bool:
        if self.span is None or self.n_gaps or len(self.values) < 2:
            return False
        numbers = list(map(int, self.cells))
        return numbers == sorted(numbers)

    @property
    def ticks(self) -> bool:
        """Whether it rises as times do, with steps of more than 1."""
        span = self.span
        return bool(span and self.never_falls and span.stop - span.start > 2 * len(self.values))

    @property
    def is_category(self) -> bool:
        return len(self.values) <= min(_HANDFUL, len(self.cells) / 8)

    @property
    def may_name_many_nodes(self) -> bool:
        """Numbers without a name may as well be times or amounts."""
        if self.flaw or len(self.values) <= _HANDFUL or self.counts_rows:
            return False
        return not self.is_numeric or self._sample.has_names and names.is_id(self.name)

    @property
    def has_unix_times(self) -> bool:
        span = self.span
        return bool(span and any(span[0] in times and span[-1] in times for times in _UNIX_TIMES))

    @cached_property
    def flaw(self) -> str | None:
        """Why it can hardly hold nodes."""
        if 2 * self.n_gaps > len(self.cells):
            return "is mostly empty"
        if self.is_numeric and any("." in cell or "," in cell for cell in self._some):
            return "holds fractions"
        if all(_MOMENT.fullmatch(cell) for cell in self._some):
            return "holds times"
        if all(cell.lower() in FLAGS for cell in self._some):
            return "holds only true and false"
        if len(self.values) == 1 and not plain(self._some[0]):
            return "holds one sign"
        if self.is_numeric and names.is_measure(self.name):
            return "is named as a quantity"
        if self.is_unique and names.is_row_number(self.name):
            return "numbers the rows"
        return None


class Pair:
    """Two columns as the ends of edges. `is_named`: their names go together."""

    def __init__(self, sample: Sample, src: Profile, dst: Profile, is_named: bool = False) -> None:
        self.src, self.dst, self.is_named = src, dst, is_named
        self.columns = (src.at, dst.at)
        self.called = f"columns {sample.called(src.at)} and {sample.called(dst.at)}"
        self._is_complete = sample.is_complete
        self._common = src.values & dst.values
        self.n_nodes = len(src.values) + len(dst.values) - len(self._common)

    @cached_property
    def n_loops(self) -> int:
        if not self._common:
            return 0
        return sum(a == b != "" for a, b in zip(self.src.cells, self.dst.cells, strict=True))

    @cached_property
    def n_repeats(self) -> int:
        return len(self.src.cells) - len(set(zip(self.src.cells, self.dst.cells, strict=True)))

    @cached_property
    def _loops_by_chance(self) -> float:
        meetings = sum(self.src.uses[value] * self.dst.uses[value] for value in self._common)
        return meetings / max(len(self.src.cells), 1)

    @property
    def avoids_loops(self) -> bool:
        """Real ends are seldom equal. Columns that share numbers by chance now and then are."""
        return self._loops_by_chance >= 6 and self.n_loops <= self._loops_by_chance / 20

    @property
    def meets_by_chance(self) -> bool:
        return self.n_loops > self._loops_by_chance / 3

    @property
    def is_copy(self) -> bool:
        return 2 * self.n_loops > len(self.src.cells)

    @cached_property
    def n_shared(self) -> int:
        if self.is_copy:
            return 0
        return max(len(self._common), MANY if self._likeness_unseen >= 0.5 else 0)

    @cached_property
    def likeness(self) -> float:
        """From 0, for columns with no value in common, to 1, for those with the same values."""
        if self.is_copy:
            return 0.0
        return max(len(self._common) / max(self.n_nodes, 1), self._likeness_unseen)

    @property
    def containment(self) -> float:
        """The share of the poorer column's values that the other has too."""
        fewer = min(len(self.src.values), len(self.dst.values))
        return min(self.n_shared / max(fewer, 1), 1.0)

    @property
    def shares_text(self) -> bool:
        return self.n_shared > 0 and not all(map(is_number, itertools.islice(self._common, 100)))

    @cached_property
    def _likeness_unseen(self) -> float:
        """A sample of a large graph seldom meets a node twice, so go by the labels' range or form."""
        one, other = self.src, self.dst
        seen_whole = max(len(one.values), len(other.values)) < len(one.cells) / 4
        if self._is_complete or seen_whole or min(len(one.values), len(other.values)) < 100:
            return 0.0
        if one.span is None or other.span is None:
            is_alike = one.shapes == other.shapes or len(self._common) >= MANY
            return 0.5 if self._common and is_alike else 0.0
        starts, stops = (one.span.start, other.span.start), (one.span.stop, other.span.stop)
        return max(min(stops) - max(starts), 0) / (max(stops) - min(starts))

    def describes(self, other: "Pair") -> bool:
        """Whether these columns only say more about the other's nodes, as their names or roles do."""
        if set(self.columns) & set(other.columns):
            return False
        said: dict[str, str] = {}
        repeats = conflicts = 0
        nodes, details = other.src.cells + other.dst.cells, self.src.cells + self.dst.cells
        for node, detail in zip(nodes, details, strict=True):
            repeats += node in said
            conflicts += said.setdefault(node, detail) != detail
        return conflicts < repeats / 10

"""Rows of numbers, for the formats that number their nodes from 1."""

import io
import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np

from gpubridge.errors import InputError, shown, silenced
from gpubridge.io.source import Source


class NumberRows:
    """The lines after `after_line`, without comments and without the letter that starts each."""

    def __init__(self, source: Source, after_line: int, comments: str, letters: str = "") -> None:
        pieces = source.text.split("\n", after_line)
        body = pieces[after_line] if len(pieces) > after_line else ""
        self._text, self._after_line = body, after_line
        if any(mark in self._text for mark in comments):
            self._text = re.sub(rf"(?m)^[ \t]*[{comments}].*", "", self._text)
        if letters:
            self._text = re.sub(rf"(?m)^[ \t]*[{letters}][ \t]", "", self._text)
        self.last_line = after_line + body.rstrip().count("\n") + bool(body.strip())

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        numbered = enumerate(io.StringIO(self._text), self._after_line + 1)
        return ((line, text.split()) for line, text in numbered if text.strip())

    def place(self, row: int) -> str:
        return f"line {next(itertools.islice(self._lines(), row, None))[0]}"

    def table(self, widths: tuple[int, ...]) -> np.ndarray:
        """All rows must have the same width, one of `widths`."""
        first = next(self._lines(), None)
        width = len(first[1]) if first and len(first[1]) in widths else widths[0]
        try:
            with silenced():  # that there are no rows
                table = np.loadtxt(io.StringIO(self._text), ndmin=2, comments=None)
            if not first or table.shape[1] == width:
                return table.reshape(-1, width)
        except ValueError:
            pass
        rows = []
        for line, words in self._lines():
            try:
                rows.append([_fortran_float(word) for word in words])
            except ValueError:
                words = []
            if len(words) != width:
                found = self._text.split("\n")[line - self._after_line - 1]
                raise InputError(f"line {line}: expected {width} numbers, found {shown(found)}")
        return np.array(rows).reshape(-1, width)


def _fortran_float(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # as in 1D5


def positions(numbers: np.ndarray, count: int, place: Callable[[int], str]) -> np.ndarray:
    bad = ~((numbers >= 1) & (numbers <= count) & (numbers == np.floor(numbers)))
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"{place(row)}: node {numbers[row]:g} is outside 1 to {count}")
    return numbers.astype(np.int32) - 1


def first_row(source: Source, comments: str) -> tuple[int, list[str]]:
    for line, text in source.lines():
        if text.strip() and text.lstrip()[0] not in comments:
            return line, text.split()
    raise InputError(
        f"line {source.text.rstrip().count(chr(10)) + 1}: the file ends before its line of counts"
    )


def own_weights(source: Source, values: np.ndarray | None) -> tuple[np.ndarray | None, list[str]]:
    """The format's unnamed weights if they were asked for, and the names of those left unused."""
    name = source.wanted.weight
    if name is None:
        return None, [] if values is None else ["weight"]
    if values is None:
        raise InputError("weight: the file has no weights")
    if name != "weight":
        raise InputError(f"weight: the file has no {name!r}; its own weights are called 'weight'")
    return values, []

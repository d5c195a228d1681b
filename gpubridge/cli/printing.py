"""Results go to standard output, and progress and errors to standard error."""

import sys

import pandas as pd

from gpubridge.graph.core import Graph, describe, plural

_LABEL_COLUMNS = ("vertex", "src", "dst", "members")
_LONGEST_LABEL = 60


def printable(text: object) -> str:
    """One line that can't steer the terminal, whatever a label holds."""
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_reading(name: str, graph: Graph) -> None:
    print(printable(f"Read {'standard input' if name == '-' else name}: {describe(graph)}"))
    for note in graph.notes:
        print(printable(f"  - {note}"))
    sys.stdout.flush()


def how_computed(scores: pd.DataFrame) -> str:
    if not scores.attrs:
        return "exact"
    sources = plural(scores.attrs["sources"], "source")
    sampled = any(str(name).endswith("_se") for name in scores)
    basis = (
        "exact"
        if scores.attrs["exact"]
        else f"estimated from {sources}"
        if sampled
        else f"the share of {sources}"
    )
    return f"{basis}; {scores.attrs['backend']} back end"


def top_rows(scores: pd.DataFrame, by: str, lowest_first: bool = False) -> pd.DataFrame:
    """Scores that differ only by rounding keep the graph's order."""
    keys = [by] + ["betweenness"] * (by == "bridgeness")
    order = (
        scores[keys]
        .astype("float32")
        .sort_values(keys, ascending=lowest_first, kind="stable")
        .index
    )
    return scores.loc[order].reset_index(drop=True)


def print_table(frame: pd.DataFrame) -> None:
    scores = frame.drop(columns=list(_LABEL_COLUMNS), errors="ignore").select_dtypes(float)
    style = ".4f" if (scores >= 1).any(axis=None) else ".6g"
    columns = []
    for name in frame:
        cells = [str(name), *_cells(frame[name], style)]
        width = max(map(len, cells))
        columns.append(
            [c.ljust(width) if name in _LABEL_COLUMNS else c.rjust(width) for c in cells]
        )
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


def _cells(column: pd.Series, style: str) -> list[str]:
    if column.dtype.kind == "f" and column.name not in _LABEL_COLUMNS:
        return [format(value, style) for value in column]
    texts = [printable(value) for value in column]
    return [
        text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."
        for text in texts
    ]

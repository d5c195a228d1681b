"""Columns of text as the columns of a frame, for tables that go back to their user."""

import functools
from collections.abc import Callable, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError, shown, warn_of_input
from gpubridge.graph.edge_list import Table
from gpubridge.graph.evidence.sample import is_number
from gpubridge.io.tables.cells import text_labels
from gpubridge.io.tables.notation import Notation, OpenNumberError, numbers

_NO_VALUE = ["", "\\N"]


class _Kept:
    """A frame that is made once, since typing its columns can take longer than a run."""

    def __init__(self, make: Callable[[], pd.DataFrame]) -> None:
        self._make = make

    @functools.cached_property
    def _frame(self) -> pd.DataFrame:
        return self._make()

    def __call__(self) -> pd.DataFrame:
        return self._frame.copy()


def text_table(
    columns: list[pa.ChunkedArray],
    header: Sequence[str] | None,
    ends: tuple[int, int],
    nodes: pd.Index,
    notation: Notation,
) -> Table:
    """No column is converted until it is asked for."""
    names: dict[str, None] = {}
    for at in range(len(columns)):
        usual = ("src", "dst")[ends.index(at)] if at in ends else f"column {at}"
        name = header[at] if header and at < len(header) else usual
        names[f"{name}.{at}" if name in names else name] = None
    texts = dict(zip(names, columns, strict=False))
    load = _Kept(functools.partial(_frame, texts, nodes, notation._replace(assume=warn_of_input)))
    return Table(
        load, tuple(list(names)[at] for at in ends if columns), functools.partial(_texts, texts)
    )


def _frame(
    columns: dict[str, pa.ChunkedArray], nodes: pd.Index, notation: Notation
) -> pd.DataFrame:
    frame = {name: typed_column(name, texts, nodes, notation) for name, texts in columns.items()}
    for name, numbers_read in frame.items():
        if numbers_read.dtype.kind == "f":  # 1.1 and 1.10 may be two versions
            cells = pd.Series(pc.utf8_trim_whitespace(columns[name]).to_pandas()).where(
                numbers_read.notna()
            )
            frame[name] = cells if cells.nunique() > numbers_read.nunique() else numbers_read
    return pd.DataFrame(frame)


def _texts(columns: dict[str, pa.ChunkedArray]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: pc.utf8_trim_whitespace(texts).to_pandas() for name, texts in columns.items()}
    )


def typed_column(
    name: str, column: pa.ChunkedArray, nodes: pd.Index, notation: Notation
) -> pd.Series:
    """Numbers where every cell is one, unless that would change a label or a code such as 007."""
    texts = pc.utf8_trim_whitespace(column).combine_chunks()
    cells = pd.Series(texts.to_pandas())
    is_given = ~cells.isin(_NO_VALUE)
    some = cells[is_given & (cells != "NA")].head(1000)
    if (
        not len(some)
        or not all(map(is_number, set(some.tolist())))
        or cells.str.match(r"0\d|\+").any()
    ):
        return cells.where(is_given)
    if nodes.dtype.kind == "O" and (nodes.get_indexer(pd.Index(some)) >= 0).mean() > 0.5:
        return cells.where(is_given)
    is_known = is_given & (cells != "NA")
    given = texts.filter(pa.array(is_known))
    values = pd.Series(text_labels(given), cells.index[is_known])
    if values.dtype.kind == "i":
        return values if is_known.all() else values.astype("Int64").reindex(cells.index)
    if values.str.fullmatch(r"\d{16,}").any():  # more digits than a float holds
        return values.reindex(cells.index)
    try:
        floats = numbers(pa.chunked_array([given]), lambda _: f"column {shown(name)}", notation)
    except InputError as error:
        if isinstance(error, OpenNumberError):
            notation.assume(f"left some numbers as text, since in {error}")
        return cells.where(is_given)
    return pd.Series(floats, values.index).reindex(cells.index)

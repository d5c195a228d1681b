"""Columns of text as the columns of a frame, for tables that go back to their user."""

import functools
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import Table
from gpubridge.graph.evidence.sample import is_number
from gpubridge.io.tables.cells import numbers, text_labels

_NO_VALUE = ["", "\\N"]


def text_table(
    columns: list[pa.ChunkedArray],
    header: Sequence[str] | None,
    ends: tuple[int, int],
    nodes: pd.Index,
    decimal: str | None,
    usual_decimal: str | None = None,
) -> Table:
    """No column is converted until it is asked for."""
    names: dict[str, None] = {}
    for at in range(len(columns)):
        usual = ("src", "dst")[ends.index(at)] if at in ends else f"column {at}"
        name = header[at] if header and at < len(header) else usual
        names[f"{name}.{at}" if name in names else name] = None
    load = functools.partial(
        _frame, dict(zip(names, columns, strict=False)), nodes, decimal, usual_decimal
    )
    return Table(load, tuple(list(names)[at] for at in ends if columns))


def _frame(
    columns: dict[str, pa.ChunkedArray], nodes: pd.Index, decimal: str | None, usual: str | None
) -> pd.DataFrame:
    return pd.DataFrame(
        {name: typed_column(texts, nodes, decimal, usual) for name, texts in columns.items()}
    )


def typed_column(
    column: pa.ChunkedArray, nodes: pd.Index, decimal: str | None, usual_decimal: str | None
) -> pd.Series:
    """Numbers where every cell is one, unless that would change a label or a code such as 007."""
    texts = pc.utf8_trim_whitespace(column).combine_chunks()
    cells = pd.Series(texts.to_pandas())
    is_given = ~cells.isin(_NO_VALUE)
    some = cells[is_given & (cells != "NA")].head(1000)
    are_labels = nodes.dtype.kind == "O" and some.isin(nodes).mean() > 0.5
    if (
        not len(some)
        or are_labels
        or not all(map(is_number, some))
        or cells.str.match(r"0\d|\+").any()
    ):
        return cells.where(is_given)
    is_given &= cells != "NA"
    given = texts.filter(pa.array(is_given))
    values = pd.Series(text_labels(given), cells.index[is_given])
    if values.dtype.kind == "i":
        return values if is_given.all() else values.astype("Int64").reindex(cells.index)
    if values.str.fullmatch(r"\d{16,}").any():  # more digits than a float holds
        return values.reindex(cells.index)
    try:
        floats = numbers(pa.chunked_array([given]), str, decimal, usual_decimal)
    except InputError:
        return cells.where(is_given)
    return pd.Series(floats, values.index).reindex(cells.index)

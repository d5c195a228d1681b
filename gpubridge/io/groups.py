"""A table of nodes and their groups."""

import os

import pandas as pd
import pyarrow.compute as pc

from gpubridge.errors import InputError, InputWarning, silenced
from gpubridge.graph import columns, labels
from gpubridge.graph.core import Column
from gpubridge.graph.edge_list import Wanted
from gpubridge.graph.evidence.sample import TOP_ROWS
from gpubridge.io.node_list import by_lines
from gpubridge.io.node_table import as_frame
from gpubridge.io.source import Hints, opened
from gpubridge.io.tables.cells import text_labels
from gpubridge.io.tables.grid import Grid

_NODE_NAMES = ("vertex", "node", "id", "name", "label")
_GROUP_NAMES = ("partition", "group", "community", "cluster", "class", "modularityclass")
_NO_GROUP = ("", "\\N")


def read_groups(
    path: str | os.PathLike[str],
    nodes: pd.Index,
    node_column: Column = None,
    group_column: Column = None,
    hints: Hints | None = None,
) -> pd.DataFrame:
    """`vertex` and `partition`. Knowing the nodes tells their column, and a header from a row."""
    with opened(path, Wanted(), hints or Hints()) as source:
        source.of_nodes = True
        named = any(isinstance(c, str) and not c.isdigit() for c in (node_column, group_column))
        table = as_frame(source, lambda grid: _from_grid(grid, nodes, named))
        node, group = _choose(table, nodes, node_column, group_column)
        return pd.DataFrame({"vertex": table.iloc[:, node], "partition": table.iloc[:, group]})


def has_groups(path: str | os.PathLike[str], nodes: pd.Index, hints: Hints) -> bool:
    """Whether it may be such a table. A list of nodes has one column, or one row."""
    with silenced(InputWarning), opened(path, Wanted(), hints, of_nodes=True) as source:
        if by_lines(source, nodes) is not None:
            return False
        table = as_frame(source, lambda grid: _from_grid(grid, nodes, named=False))
    return min(table.shape) > 1 and (
        table.shape[1] == 2 or _usual(list(table), _GROUP_NAMES) is not None
    )


def _choose(
    table: pd.DataFrame, nodes: pd.Index, node_column: Column, group_column: Column
) -> tuple[int, int]:
    names = list(table.columns)
    if len(names) < 2:
        raise InputError("a table of groups needs two columns")

    def nodes_in(at: int) -> int:
        cells = table.iloc[:TOP_ROWS, at].astype(str).unique()
        return int((labels.find(nodes, labels.as_index(cells)) >= 0).sum())

    group = _usual(names, _GROUP_NAMES)
    if group_column is not None:
        group = columns.position(names, group_column, "--group-columns")
    if node_column is None:
        node = max((at for at in range(len(names)) if at != group), key=nodes_in)
    else:
        node = columns.position(names, node_column, "--group-columns")
    if group is None and len(names) > 2:
        raise InputError(
            f"can't tell which column holds the groups; pass --group-columns {names[node]},COLUMN"
        )
    return node, 1 - node if group is None else group


def _usual(names: list[object], usual: tuple[str, ...]) -> int | None:
    plain = [columns.plain(name) for name in names]
    return next((plain.index(name) for name in usual if name in plain), None)


def _from_grid(grid: Grid, nodes: pd.Index, named: bool) -> pd.DataFrame:
    first: list[object] = list(grid.row(0))
    names: list[object] = list(range(len(first)))
    names_no_node = (labels.find(nodes, labels.as_index(first)) < 0).all()
    has_usual_group, has_usual_node = (
        _usual(first, usual) is not None for usual in (_GROUP_NAMES, _NODE_NAMES)
    )
    if named or (has_usual_group and (names_no_node or has_usual_node)):
        names, grid = first, grid.below_first()
    table = {}
    for at, column in enumerate(grid.columns):
        texts = pc.utf8_trim_whitespace(column).combine_chunks()
        table[at] = pd.Series(text_labels(texts)).mask(lambda cells: cells.isin(_NO_GROUP))
    return pd.DataFrame(table).set_axis(names, axis=1)

"""A file with a row for each node."""

import os
from collections.abc import Callable

import pandas as pd

from gpubridge.errors import InputError, shown
from gpubridge.graph import labels
from gpubridge.graph.edge_list import EdgeList, Wanted
from gpubridge.graph.evidence import names
from gpubridge.graph.evidence.sample import is_number
from gpubridge.graph.nodes import NodeTable, with_table
from gpubridge.io import formats
from gpubridge.io.source import Hints, Source, opened
from gpubridge.io.tables import delimited
from gpubridge.io.tables.grid import Grid
from gpubridge.io.tables.typed import typed_column


def read(path: str | os.PathLike[str], hints: Hints, nodes: pd.Index) -> pd.DataFrame:
    with opened(path, Wanted(), hints, of_nodes=True) as source:
        return _table(source, nodes)


def with_packed_table(edges: EdgeList, source: Source) -> EdgeList:
    """Nobody asked for a table that lies beside the edges, so it adds no node and stops nothing."""
    assert source.node_table is not None
    try:
        packed = source.node_table()
        beside = Source(
            packed.data,
            packed.name,
            hints=source.hints_for_others,
            assumptions=source.assumptions,
            of_nodes=True,
        )
        described = with_table(
            edges, NodeTable(lambda nodes: _table(beside, nodes), adds_nodes=False)
        )
    except InputError as error:
        source.assume(f"left its node table unread: {error}")
        return edges
    source.notes.append(f"took the nodes' attributes from {packed.name}")
    return described


def as_frame(source: Source, from_grid: Callable[[Grid], pd.DataFrame]) -> pd.DataFrame:
    """Any kind of table. Where the format is text, `from_grid` says which row is the header."""
    reader = formats.reader(formats.detect(source))
    if hasattr(reader, "read_frame"):
        return pd.DataFrame(reader.read_frame(source))
    grid = reader.read_grid(source) if hasattr(reader, "read_grid") else delimited.read_grid(source)
    if not len(grid):
        raise InputError("there are no rows in it")
    return from_grid(grid)


def _table(source: Source, nodes: pd.Index) -> pd.DataFrame:
    def from_grid(grid: Grid) -> pd.DataFrame:
        header = grid.commented_names or [f"column {at}" for at in range(len(grid.columns))]
        if not grid.commented_names and _has_header(grid, nodes, source):
            header, grid = grid.row(0), grid.below_first()
        columns = {
            at: typed_column(header[at], column, nodes, grid.notation)
            for at, column in enumerate(grid.columns)
        }
        return pd.DataFrame(columns).set_axis(header, axis=1)

    return as_frame(source, from_grid)


def _has_header(grid: Grid, nodes: pd.Index, source: Source) -> bool:
    first, body = grid.row(0), grid.below_first()
    is_node = labels.find(nodes, labels.as_index(first)) >= 0
    known = [names.is_id(cell) or names.is_attribute(cell) or not cell for cell in first]
    if (
        any(names.is_key(cell) for cell in first)
        and not is_node.all()
        and sum(known) > is_node.sum()
    ):
        return True
    if is_node.any():
        return False
    are_numeric = [
        all(is_number(cell) or not cell for cell in body.top(at)) for at in range(len(first))
    ]
    if any(numeric and is_number(cell) for cell, numeric in zip(first, are_numeric, strict=True)):
        return False
    if any(cell and cell in body.top(at) for at, cell in enumerate(first)):
        return False
    if not any(are_numeric) and not any(known):
        source.assume(
            f"took {shown(', '.join(first))} for a header; if it is a node, add a header above"
        )
    return True

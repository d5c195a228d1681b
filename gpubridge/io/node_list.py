"""A file that lists some of a graph's nodes."""

import os

import numpy as np
import pandas as pd

from gpubridge.errors import InputError, not_a_node, shown
from gpubridge.graph import labels
from gpubridge.graph.edge_list import Wanted
from gpubridge.graph.evidence import names
from gpubridge.graph.evidence.sample import TOP_ROWS, one_spelling
from gpubridge.io import formats
from gpubridge.io.node_table import as_frame
from gpubridge.io.source import Hints, Source, opened
from gpubridge.io.tables.grid import Grid


def read_nodes(path: str | os.PathLike[str], nodes: pd.Index, hints: Hints) -> pd.Index:
    """One a line, all on one line, or a table's column. Knowing the nodes tells which, and a header."""
    with opened(path, Wanted(), hints, of_nodes=True) as source:
        listed = by_lines(source, nodes)
        listed = _by_columns(source, nodes) if listed is None else listed
        positions = labels.find(nodes, listed)
        respelled = labels.as_index(one_spelling(str(label)) for label in listed[positions < 0])
        positions[positions < 0] = labels.find(nodes, respelled)
        if len(listed) > 1 and positions[0] < 0 and not str(listed[0]).isdecimal():
            if not names.is_id(listed[0]):
                source.assume(f"took {shown(listed[0])} for a header, since it is no node")
            listed, positions = listed[1:], positions[1:]
        if not len(listed):
            raise InputError("it lists no node")
        if (positions < 0).any():
            raise InputError(not_a_node(str(listed[positions < 0][0])))
        return nodes.take(positions)


def _share_known(nodes: pd.Index, cells: pd.Index) -> float:
    return float(np.mean(labels.find(nodes, cells[:TOP_ROWS]) >= 0)) if len(cells) else 0.0


def by_lines(source: Source, nodes: pd.Index) -> pd.Index | None:
    """A whole line may be a name that holds spaces or commas."""
    if formats.detect(source) in ("parquet", "feather", "orc", "xlsx", "json"):
        return None
    lines = labels.as_index(filter(None, (line.strip() for _, line in source.lines())))
    is_remark = np.array([line.startswith("#") for line in lines], bool)
    lines = lines[~is_remark | (labels.find(nodes, lines) >= 0)]
    return lines if not len(lines) or _share_known(nodes, lines) >= 0.5 else None


def _by_columns(source: Source, nodes: pd.Index) -> pd.Index:
    def from_grid(grid: Grid) -> pd.DataFrame:
        if len(grid) == 1:
            return pd.DataFrame({0: grid.row(0)})
        return pd.DataFrame({at: grid.top(at, len(grid)) for at in range(len(grid.columns))})

    table = as_frame(source, from_grid)
    columns = [
        labels.as_index(column[column.notna() & (column != "")]) for _, column in table.items()
    ]
    headings = [
        cells[0] if isinstance(name, int) and len(cells) else name
        for name, cells in zip(table, columns, strict=True)
    ]
    ranks = [
        (_share_known(nodes, cells) >= 0.5, names.is_id(heading))
        for cells, heading in zip(columns, headings, strict=True)
    ]
    best = [at for at, rank in enumerate(ranks) if rank == max(ranks)]
    if len(best) > 1 and max(ranks)[0]:
        raise InputError("several of its columns hold nodes; call the right one 'vertex'")
    return columns[best[0]] if best else pd.Index([])

"""Excel workbooks."""

from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.source import Source
from gpubridge.io.tables.grid import Grid
from gpubridge.io.tables.reading import from_grid
from gpubridge.io.unpack import is_workbook

HAS_COLUMNS = True


def matches(source: Source) -> bool:
    return is_workbook(source.raw)


def read_grid(source: Source) -> Grid:
    from gpubridge.io.tables import sheets  # openpyxl is slow to load

    return sheets.read_grid(source)


def read(source: Source) -> EdgeList:
    return from_grid(read_grid(source), source)

"""Excel workbooks."""

from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.source import Source
from gpubridge.io.tables.edges import from_grid
from gpubridge.io.unpack import is_workbook

HAS_COLUMNS = True


def matches(source: Source) -> bool:
    return is_workbook(source.raw)


def read(source: Source) -> EdgeList:
    from gpubridge.io.tables.sheets import read_grid  # openpyxl is slow to load

    return from_grid(read_grid(source), source)

"""CSV, TSV and whitespace-separated text: a table of edges, or a matrix."""

import re

from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.matrices import is_symmetric
from gpubridge.io.source import Source
from gpubridge.io.tables.delimited import read_grid
from gpubridge.io.tables.reading import from_grid

HAS_COLUMNS = COMES_IN_PARTS = True


def matches(source: Source) -> bool:
    """Any text may be one."""
    return True


def read(source: Source) -> EdgeList:
    edges = from_grid(read_grid(source), source)
    if source.wanted.directed is None and not edges.directed and not edges.carried:
        _follow_snap_comment(edges, source)
    return edges


def _follow_snap_comment(edges: EdgeList, source: Source) -> None:
    """SNAP also calls a graph directed when it lists each undirected edge both ways."""
    if any(re.match(r"#\s*Directed graph\b", line) for line in source.head[:3]):
        edges.directed = not is_symmetric(edges)
        source.notes.append(
            "directed, as its first comment says (--undirected overrides)"
            if edges.directed
            else "its comment says directed, but every edge is listed both ways, so read as undirected"
        )

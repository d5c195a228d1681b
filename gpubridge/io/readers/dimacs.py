"""DIMACS: `a` lines are arcs, and `e` lines are undirected edges."""

import re

import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.matrices import is_symmetric
from gpubridge.io.parsing.numbered import NumberRows, first_row, own_weights, positions
from gpubridge.io.source import Source, whole

_SIGNATURE = re.compile(r"(?:c(?:\s.*)?\n|c[^\s\w].*\n)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+")


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def read(source: Source) -> EdgeList:
    line, words = first_row(source, "c")
    if len(words) < 4 or words[0] != "p":
        raise InputError(f"line {line}: expected 'p KIND NODES EDGES'")
    n, claimed = whole(words[2], line), whole(words[3], line)
    source.check_claim(line, n, claimed)
    directed = re.search(r"(?m)^[ \t]*a[ \t]", source.text) is not None
    body = NumberRows(source, line, "cnv", "a" if directed else "e")
    table = body.table((3, 2, 5))  # a flow problem's arc ends in its bounds and its cost
    # Colouring instances differ on whether an edge listed both ways counts once.
    if len(table) != claimed and (directed or claimed not in (2 * len(table), len(table) / 2)):
        raise InputError(
            f"line {body.last_line}: {len(table):,} edges, but the header claims {claimed:,}"
        )
    if len(table) != claimed:
        source.assume(
            f"{len(table):,} edges where the header claims {claimed:,}, as when it counts both ways"
        )
    src, dst = (positions(table[:, at], n, body.place) for at in (0, 1))
    weights, unused = own_weights(source, table[:, -1] if table.shape[1] > 2 else None)
    edges = EdgeList(pd.RangeIndex(1, n + 1), src, dst, directed, weights, body.place)
    edges.unused_weights, edges.is_multigraph = unused, directed or not is_symmetric(edges)
    return edges

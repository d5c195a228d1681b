"""KONECT: `% sym`, `% asym` or `% bip`, perhaps a line of counts, then numbered edges."""

import re

import numpy as np
import pandas as pd

from gpubridge.arrays import distinct
from gpubridge.errors import InputError
from gpubridge.graph import two_kinds
from gpubridge.graph.edge_list import MAX_NODES, EdgeList
from gpubridge.graph.labels import joined
from gpubridge.io.parsing.numbered import NumberRows, own_weights, positions
from gpubridge.io.source import Source

_SIGNATURE = re.compile(r"%\s*(sym|asym|bip)\b")


def matches(source: Source) -> bool:
    return bool(_SIGNATURE.match(source.opening))


def _ids(used: np.ndarray, claimed: int) -> np.ndarray:
    return np.concatenate([np.arange(claimed), distinct(used[used >= claimed])])


def read(source: Source) -> EdgeList:
    first, second = ([line for line in source.head if line] + ["", ""])[:2]
    bipartite = "bip" in first
    counts = re.fullmatch(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})", second)
    claimed, *sizes = map(int, counts.groups()) if counts else (0, 0, 0)
    source.check_claim(2, sum(sizes) if bipartite else max(sizes), claimed)
    body = NumberRows(source, 0, "%")
    table = body.table((2, 3, 4))
    # In a graph with multiple edges the count may be of those, each row's third number.
    counted_in_weights = "positive" in first and table.shape[1] > 2 and table[:, 2].sum() == claimed
    if len(table) < claimed and not counted_in_weights:
        raise InputError(
            f"line {body.last_line}: {len(table):,} edges, but the header claims {claimed:,}"
        )
    src, dst = (positions(table[:, at], MAX_NODES, body.place) for at in (0, 1))
    weights, unused = own_weights(source, table[:, 2] if table.shape[1] > 2 else None)
    edges = EdgeList(None, src, dst, "asym" in first, weights, body.place, unused_weights=unused)
    edges.is_multigraph = True
    if not bipartite:
        ids = _ids(np.concatenate([src, dst]), max(sizes))
        edges.labels = pd.Index(ids + 1)
        edges.src, edges.dst = ids.searchsorted(src), ids.searchsorted(dst)
        return edges
    left, right = _ids(src, sizes[0]), _ids(dst, sizes[1])
    sides = (("left", left), ("right", right))
    edges.labels = joined(*(two_kinds.prefixed(side, pd.Index(ids + 1)) for side, ids in sides))
    edges.src, edges.dst = left.searchsorted(src), len(left) + right.searchsorted(dst)
    edges.attributes = pd.DataFrame({"side": ["left"] * len(left) + ["right"] * len(right)})
    if source.wanted.bipartite:
        two_kinds.mark(edges, len(left), two_kinds.OF_COLUMNS)
    edges.notes.append("bipartite: the two columns number different nodes")
    return edges

"""METIS: after the counts, line i lists the neighbours of node i. A blank line is a node too."""

import re

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.numbered import first_row, own_weights, positions
from gpubridge.io.source import Source, whole

_SUFFIXES = (".graph", ".metis")


def matches(source: Source) -> bool:
    """Nothing marks the format, so the counts must come out right or the name must say so."""
    if source.called_a_table:
        return False
    rows = [line for line in source.head if line and not line.startswith("%")]
    if not rows or not re.fullmatch(r"[0-9]{1,18}\s+[0-9]{1,18}(\s+[01]{1,3}(\s+\d+)?)?", rows[0]):
        return False
    like_edges = len({len(row.split()) for row in rows}) == 1 and len(rows) > 1
    if source.suffix in _SUFFIXES and not like_edges:
        return True
    if like_edges and source.suffix not in _SUFFIXES and len(rows) < 5:
        return False
    lines = max(source.utf8.count(b"\n"), source.utf8.count(b"\r"))
    if abs(lines - int(rows[0].split()[0])) > 100:
        return False
    try:
        _parse(source)
    except InputError:
        return False
    return True


def read(source: Source) -> EdgeList:
    edges = _parse(source)
    edges.weights, edges.unused_weights = own_weights(source, edges.weights)
    return edges.two_way_if_directed(source.wanted.directed)


def _row_shape(flags: int = 0, n_node_weights: int = 1) -> tuple[int, int]:
    """How many numbers come before the neighbours, and how many each neighbour has."""
    has_size, has_node_weights, has_edge_weights = flags // 100 % 2, flags // 10 % 2, flags % 2
    return has_size + has_node_weights * n_node_weights, 1 + has_edge_weights


def _parse(source: Source) -> EdgeList:
    header_line, words = first_row(source, "%")
    if not 2 <= len(words) <= 4:
        raise InputError(f"line {header_line}: expected the counts of nodes and edges")
    counts = [whole(word, header_line) for word in words]
    n, m = counts[:2]
    source.check_claim(header_line, n, m)
    leading, stride = _row_shape(*counts[2:])
    lines: list[int] = []
    rows: list[np.ndarray] = []
    for line, text in source.lines():
        if line > header_line and not text.lstrip().startswith("%"):
            try:
                row = np.array(text.split()[leading:], dtype=np.float64)
            except ValueError:
                raise InputError(f"line {line}: expected only numbers") from None
            if len(row) % stride:
                raise InputError(f"line {line}: a neighbour lacks its weight")
            if len(row) and len(rows) >= n:
                raise InputError(f"line {line}: more than {n} nodes")
            lines.append(line)
            rows.append(row)
    last = lines[-1] if lines else header_line
    numbers = np.concatenate([np.zeros(0), *rows]).reshape(-1, stride)
    if len(numbers) != 2 * m or len(rows) < n - 1:
        raise InputError(
            f"line {last}: {min(len(rows), n):,} nodes and {len(numbers):,} neighbours, "
            f"but the header claims {n:,} and {2 * m:,}"
        )
    src = np.repeat(np.arange(len(rows)), [len(row) // stride for row in rows])
    dst = positions(numbers[:, 0], n, lambda at: f"line {lines[src[at]]}").astype(np.int64)
    one_sided = ~np.isin(dst * n + src, src * n + dst)
    if one_sided.any():
        at = int(one_sided.argmax())
        raise InputError(
            f"line {lines[src[at]]}: node {src[at] + 1} lists {dst[at] + 1}, which does not list it"
        )
    once = src <= dst
    src, dst = src[once], dst[once]
    weights = numbers[once, 1] if stride > 1 else None
    labels = pd.RangeIndex(1, n + 1)
    edges = EdgeList(labels, src, dst, weights=weights, is_multigraph=True)
    edges.place = lambda at: f"line {lines[src[at]]}"
    return edges

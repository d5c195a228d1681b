"""Rows of text that each hold a node and its neighbours."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from gpubridge.errors import InputError
from gpubridge.graph import frames, labels
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.source import Source
from gpubridge.io.tables.cells import encode
from gpubridge.io.tables.edges import of_two_kinds


def from_rows(rows: Iterable[list[str]], source: Source) -> EdgeList:
    if source.wanted.weight is not None:
        raise InputError("weight: lists of neighbours have no weights")
    heads, neighbours, counts = [], [], []
    for head, *others in filter(None, rows):
        heads.append(head)
        neighbours += others
        counts.append(len(others))
    if source.wanted.bipartite:
        left, right = (pa.chunked_array([cells], pa.string()) for cells in (heads, neighbours))
        edges = of_two_kinds(left, right)
    else:
        (codes,), nodes, _ = encode([pa.chunked_array([heads + neighbours], pa.string())])
        edges = EdgeList(
            nodes, codes[: len(heads)], codes[len(heads) :], notes=labels.look_alikes(nodes)
        )
    edges.src = np.repeat(edges.src, counts)
    return frames.with_parallel_neighbours(edges, source.wanted).read_as(frames.NEIGHBOUR_LISTS)

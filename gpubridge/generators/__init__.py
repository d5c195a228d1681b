"""Benchmark graphs with planted communities. Each returns the graph and its partition."""

import numpy as np
import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph.core import Graph
from gpubridge.graph.edge_list import EdgeList, Wanted, build, check_size
from gpubridge.graph.results import node_frame
from gpubridge.machine import available_memory, format_size

Planted = tuple[Graph, pd.DataFrame]
_BYTES_AN_EDGE = 200  # at the peak


def planted(src: np.ndarray, dst: np.ndarray, communities: np.ndarray) -> Planted:
    edges = EdgeList(
        pd.RangeIndex(len(communities)),
        src,
        dst,
        attributes=pd.DataFrame({"community": communities}),
    )
    graph = build(edges, Wanted())
    return graph, node_frame(graph, {"partition": communities})


def check_fits(n: int, mean_degree: float) -> None:
    edges = int(n * mean_degree / 2)
    check_size(n, edges)
    if (need := _BYTES_AN_EDGE * (n + edges)) > available_memory():
        raise InputError(
            f"{n:,} nodes with {edges:,} edges need about {format_size(need)}, which is not available"
        )

"""A stand-in for cuGraph 26.10, with its scaling, its precision and its shuffled rows."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd

from emulator import device, fake_cudf


@device.record_methods("cugraph.Graph")
class Graph:
    def __init__(self, directed=False):
        self._nx = nx.DiGraph() if directed else nx.Graph()

    def from_cudf_edgelist(
        self,
        input_df,
        source="source",
        destination="destination",
        weight=None,
        renumber=True,
        vertices=None,
    ):
        if not isinstance(input_df, fake_cudf.DataFrame):
            raise TypeError("input should be a cudf.DataFrame or a dask_cudf dataFrame")
        self.input_df, self.weight_column = input_df, weight
        self.source_columns, self.destination_columns = source, destination
        self._edges = frame = input_df._host
        self._weighted = weight is not None
        self._real = (
            np.float64 if self._weighted and frame[weight].dtype.itemsize == 8 else np.float32
        )
        self._count_type = frame[source].dtype
        if not renumber and self._count_type not in (np.int32, np.int64):
            raise ValueError("set renumber to True for non integer columns ids")
        self._nx.add_nodes_from([] if vertices is None else vertices._host)
        weights = frame[weight] if self._weighted else np.ones(len(frame))
        self._nx.add_weighted_edges_from(
            zip(frame[source], frame[destination], weights, strict=True)
        )

    def view_edge_list(self):
        return fake_cudf.made(fake_cudf.DataFrame, self._edges)

    def nodes(self):
        return fake_cudf.made(fake_cudf.Series, list(self._nx))

    def is_directed(self):
        return self._nx.is_directed()

    def is_weighted(self):
        return self._weighted

    def is_multi_gpu(self):
        return False

    def is_multigraph(self):
        return isinstance(self, MultiGraph)


class MultiGraph(Graph):
    pass


def forget_input(graph):
    """Leave a renumbered graph as to_directed() and to_undirected() do."""
    names = {graph.destination_columns: "dst", graph.source_columns: "src"}
    names |= {graph.weight_column: "weight"} if graph._weighted else {}
    graph._edges = graph._edges[list(names)].rename(columns=names)
    graph.input_df = graph.source_columns = graph.destination_columns = graph.weight_column = None
    graph._weighted = False


def _last_batch(sources, n):
    """Each batch zeroes the sums of the one before. It is sized by all memory, free or not."""
    size = max(min(65_535, device.current.memory // (64 * n)), 1)
    try:
        device.current.borrow_from_driver(44 * n * min(size, len(sources)))
    except MemoryError:
        raise RuntimeError("CUGRAPH_UNKNOWN_ERROR std::bad_alloc: out_of_memory") from None
    return sources[(len(sources) - 1) // size * size :]


def _shuffled(name, values):
    frame = pd.DataFrame({"vertex": list(values), name: list(values.values())})
    return fake_cudf.made(fake_cudf.DataFrame, frame.sample(frac=1, random_state=0))


@device.recorded("cugraph.betweenness_centrality")
def betweenness_centrality(G, k=None, normalized=True):
    warnings.warn("This parameter is deprecated", PendingDeprecationWarning, stacklevel=2)
    if normalized or not (
        k is None or (isinstance(k, list) and all(type(source) is int for source in k))
    ):
        raise NotImplementedError("the stand-in takes only a list of sources, and gives raw scores")
    if G._count_type != np.int64:
        raise OverflowError("cuGraph would count paths in 32 bits, silently")
    graph, n = G._nx, len(G._nx)
    sources = set(graph if k is None else k)
    kept = _last_batch(sorted(graph) if k is None else k, n)
    halved = nx.betweenness_centrality_subset(graph, kept, graph)  # it ignores weights too
    scores = {}
    for node, value in halved.items():
        draws = (
            len(sources) - (node in sources and len(sources) != n - 1)
            if len(sources) < n
            else n - 1
        )
        scores[node] = float(G._real(value * (n - 1) / draws)) if draws else np.nan
    return _shuffled("betweenness_centrality", scores)

"""A stand-in for pylibcugraph's Louvain and Leiden, with their memory, their faults and their shuffled rows."""

import networkx as nx
import numpy as np

from emulator import device, simultaneous_louvain
from emulator.arrays import ndarray, wrap

_LEAST_GAIN = 1e-6  # Leiden refines only on more than this, in the unit of the weights
_BYTES_AN_ARC = 80


@device.record_methods("pylibcugraph.ResourceHandle")
class ResourceHandle:
    def __init__(self):
        """It needs a device, and holds nothing that matters here."""


@device.record_methods("pylibcugraph.GraphProperties")
class GraphProperties:
    def __init__(self, is_symmetric=False, is_multigraph=False):
        self._is_symmetric = is_symmetric


@device.record_methods("pylibcugraph.SGGraph")
class SGGraph:
    def __init__(
        self,
        resource_handle,
        graph_properties,
        src_or_offset_array,
        dst_or_index_array,
        weight_array=None,
        renumber=False,
        vertices_array=None,
        symmetrize=False,
    ):
        arrays = [src_or_offset_array, dst_or_index_array, weight_array, vertices_array]
        if not all(isinstance(each, ndarray) and each._host.flags.c_contiguous for each in arrays):
            raise TypeError("it takes device arrays, and would ignore their strides")
        src, dst, weights, vertices = (each._host for each in arrays)
        if not src.dtype == dst.dtype == vertices.dtype or src.dtype not in (np.int32, np.int64):
            raise ValueError("CUGRAPH_UNSUPPORTED_TYPE_COMBINATION")
        if weights.dtype != np.float64:
            raise TypeError("cuGraph would add up modularity in 32 bits")
        if not (graph_properties._is_symmetric and symmetrize):
            raise ValueError("CUGRAPH_INVALID_INPUT: the graph is not symmetric")
        self._nx = nx.empty_graph(vertices.tolist())
        self._nx.add_weighted_edges_from(
            zip(src.tolist(), dst.tolist(), weights.tolist(), strict=True)
        )
        for _, _, loop in nx.selfloop_edges(self._nx, data=True):  # one arc there, and two here
            loop["weight"] /= 2
        self._id_type = src.dtype


@device.recorded("pylibcugraph.louvain")
def louvain(resource_handle, graph, max_level, threshold, resolution, do_expensive_check):
    return _by_modularity(graph, graph._nx, float(np.float32(resolution)))


@device.recorded("pylibcugraph.leiden")
def leiden(resource_handle, random_state, graph, max_level, resolution, theta, do_expensive_check):
    if type(random_state) is not int or not 0 <= random_state < 2**63:
        raise TypeError("an integer is required")
    faint = [(a, b) for a, b, weight in graph._nx.edges(data="weight") if weight <= _LEAST_GAIN]
    return _by_modularity(graph, nx.restricted_view(graph._nx, [], faint), resolution)


def _by_modularity(graph, seen, resolution):
    """Its Leiden moves nodes as its Louvain does. The numbers have gaps, since nothing promises otherwise."""
    gpu = device.current
    try:
        gpu.borrow_from_driver(_BYTES_AN_ARC * 2 * graph._nx.number_of_edges())
    except MemoryError:
        raise RuntimeError("CUGRAPH_UNKNOWN_ERROR std::bad_alloc: out_of_memory") from None
    gpu.launches["pylibcugraph"] += 1
    seed = gpu.launches["pylibcugraph"]
    nodes = np.array(seen)
    matrix = nx.to_scipy_sparse_array(nx.Graph(seen), nodes.tolist(), dtype=float).tolil()
    matrix.setdiag(2 * matrix.diagonal())
    labels, modularity = np.arange(len(nodes)), 0.0
    if matrix.nnz:
        labels, modularity = simultaneous_louvain.communities(matrix.tocsr(), resolution)
    rows = np.column_stack([nodes, 3 * labels]).astype(graph._id_type)
    vertices, clusters = np.random.default_rng(seed).permutation(rows).T
    return wrap(vertices.copy()), wrap(clusters.copy()), modularity

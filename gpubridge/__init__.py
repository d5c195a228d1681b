"""Find a network's global bridges, on a CPU or a GPU."""

from gpubridge.communities.louvain import louvain
from gpubridge.errors import (
    BackendError,
    BackendWarning,
    CheckpointError,
    GpubridgeError,
    InputError,
    InputWarning,
    MemoryLimitError,
)
from gpubridge.graph.convert import as_graph
from gpubridge.graph.core import Graph
from gpubridge.io import read_graph
from gpubridge.io.write import write_scores
from gpubridge.measures.paths import betweenness, bridgeness, edge_bridgeness

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "BackendWarning",
    "CheckpointError",
    "GpubridgeError",
    "Graph",
    "InputError",
    "InputWarning",
    "MemoryLimitError",
    "as_graph",
    "betweenness",
    "bridgeness",
    "edge_bridgeness",
    "louvain",
    "read_graph",
    "write_scores",
]

"""Read graphs from files, and write scores to them."""

from gpubridge.io.read import as_graph, read_graph

__all__ = ["as_graph", "read_graph"]

"""How good a partition is: by the graph, or against another partition."""

from gpubridge.communities.judging.by_agreement import nmi, vertex_classification
from gpubridge.communities.judging.by_graph import modularity, overlapping_modularity

__all__ = ["modularity", "nmi", "overlapping_modularity", "vertex_classification"]

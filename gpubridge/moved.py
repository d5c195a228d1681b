"""Released import paths whose code now lives elsewhere."""

import importlib
import sys

_NEW_HOMES = {
    "gpubridge.communities.analysis": "gpubridge.communities.bridges.analysis",
    "gpubridge.communities.explain": "gpubridge.communities.bridges.explain",
    "gpubridge.communities.hierarchy": "gpubridge.communities.finding.hierarchy",
    "gpubridge.communities.linkage": "gpubridge.communities.finding.linkage",
    "gpubridge.communities.louvain": "gpubridge.communities.finding.louvain",
    "gpubridge.communities.methods": "gpubridge.communities.finding.methods",
    "gpubridge.communities.segmentation": "gpubridge.communities.finding.segmentation",
    "gpubridge.communities.quality": "gpubridge.communities.judging",
    "gpubridge.graph.convert": "gpubridge.io.read",
    "gpubridge.measures.differential": "gpubridge.edge_measures.differential",
    "gpubridge.measures.path_sharing": "gpubridge.edge_measures.path_sharing",
}


def keep_importable() -> None:
    """A file at an old path would have to import upward, so the module gets a second name."""
    for old, new in _NEW_HOMES.items():
        sys.modules[old] = importlib.import_module(new)
        package, _, name = old.rpartition(".")
        setattr(sys.modules[package], name, sys.modules[old])

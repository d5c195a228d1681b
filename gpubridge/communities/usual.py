"""The communities that `explain` and the report take where none are given."""

import dataclasses

import pandas as pd

from gpubridge.communities.louvain import louvain
from gpubridge.errors import InputWarning, silenced
from gpubridge.graph.core import Graph
from gpubridge.progress import Progress


def usual_partition(graph: Graph, invert: bool, backend: str, progress: Progress) -> pd.DataFrame:
    if not invert:  # Louvain reads weights as strengths, which lengths are not
        graph = dataclasses.replace(graph, lengths=None, strengths=None)
    progress = False if callable(progress) else progress  # which counts sources
    with silenced(InputWarning, "seed is ignored"):  # the seed is ours, not the caller's
        return louvain(graph, seed=0, backend=backend, progress=progress)

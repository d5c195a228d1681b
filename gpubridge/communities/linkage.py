"""Single linkage from scores on edges, without a matrix of all pairs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpubridge.communities.membership import to_pandas
from gpubridge.errors import InputError
from gpubridge.graph import labels
from gpubridge.graph.core import Frame
from gpubridge.io import as_graph


class Dendrogram(NamedTuple):
    linkage: np.ndarray  # as scipy.cluster.hierarchy takes it
    nodes: pd.Index  # its leaves
    cophenetic_correlation: float


def dendrogram(scores: Frame, column: str | None = None, *, nodes: Any = None) -> Dendrogram:
    """Cluster by single linkage, with edge scores as dissimilarities and non-edges at the largest.

    `scores` has `src`, `dst` and `column`, by default its third. `nodes` adds isolated nodes.
    """
    from gpubridge.communities.merging import cluster_sums, merges_of

    frame = to_pandas(scores)
    if (
        not {"src", "dst"} <= set(frame.columns)
        or frame.shape[1] < 3
        or (column and column not in frame)
    ):
        raise InputError(f"scores must have the columns src, dst and {column or 'a score'}")
    leaves = as_graph(frame, src="src", dst="dst", nodes=nodes).nodes
    n, values = len(leaves), frame[column or frame.columns[2]].to_numpy(float)
    if not len(values) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            "a dendrogram needs at least one edge, and scores that are finite and not negative"
        )
    ends = np.sort(
        [labels.find(leaves, labels.as_index(frame[end])) for end in ("src", "dst")], axis=0
    )
    least = (
        pd.Series(values).groupby(list(ends)).min().reset_index().to_numpy()
    )  # of the two arcs of a pair
    least = least[least[:, 0] != least[:, 1]]
    m, top = len(least), values.max()
    # A chain through all nodes at the largest score joins whatever the edges leave apart.
    src, dst = (np.concatenate([least[:, end], np.arange(n - 1) + end]) for end in (0, 1))
    heights = np.concatenate([least[:, 2], np.full(n - 1, top)])
    merges = merges_of(n, src, dst, np.argsort(heights, kind="stable"))
    sizes = cluster_sums(merges, np.ones(n))
    linkage = np.column_stack([np.sort(merges.children), heights[merges.edges], sizes.sum(axis=1)])

    # Measured down from the top, every non-edge is zero, so only edges enter the sums.
    given, merged = top - heights[:m], top - heights[merges.edges]
    pairs, joined = n * (n - 1) / 2, sizes.prod(axis=1)
    covariance = given @ merged[merges.joined_at[:m]] - given.sum() * (joined @ merged) / pairs
    spread = (given @ given - given.sum() ** 2 / pairs) * (
        joined @ merged**2 - (joined @ merged) ** 2 / pairs
    )
    return Dendrogram(
        linkage, leaves, float(covariance / np.sqrt(spread)) if spread > 0 else np.nan
    )

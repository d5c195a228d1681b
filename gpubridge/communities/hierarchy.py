"""Every level that a divisive or overlapping method went through."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy import ndarray

from gpubridge.checks import whole_number
from gpubridge.communities.partition import by_size
from gpubridge.errors import InputError
from gpubridge.graph.core import Frame, Graph, labelled_frame

_ROUNDING = 1e-12


class Levels(NamedTuple):
    counts: ndarray  # of communities; rising
    modularity: ndarray
    members: Callable[[int], tuple[ndarray, ndarray]]  # a level's nodes, and their communities


class Hierarchy:
    """What `community_hierarchy` returns."""

    def __init__(self, graph: Graph, method: str, levels: Levels) -> None:
        self._graph, self._method, self._levels = graph, method, levels

    @property
    def curve(self) -> pd.DataFrame:
        """`communities` and `modularity` at each level; overlapping modularity where nodes overlap."""
        return pd.DataFrame(
            {"communities": self._levels.counts, "modularity": self._levels.modularity}
        )

    def partition(self, n_communities: int | None = None) -> Frame:
        """The level of highest modularity, or the first with at least `n_communities`."""
        counts, modularity, members = self._levels
        if n_communities is None:
            level = int(np.argmax(modularity >= modularity.max() - _ROUNDING))
        elif counts[0] <= whole_number("n_communities", n_communities) <= counts[-1]:
            level = int(counts.searchsorted(n_communities))
        elif n_communities < counts[0]:
            raise InputError(
                f"can't make {n_communities} communities: the graph already has {counts[0]:,} components"
            )
        else:
            raise InputError(
                f"can't make {n_communities} communities: {self._method} ends at {counts[-1]:,}"
            )
        nodes, groups = members(level)
        groups = by_size(groups)
        order = np.lexsort((groups, nodes))
        frame = labelled_frame(self._graph, {"vertex": nodes[order]}, {"partition": groups[order]})
        frame.attrs = {"method": self._method, "modularity": float(modularity[level])}
        return frame

    def __repr__(self) -> str:
        return f"<Hierarchy by {self._method}: {self._levels.counts[0]:,} to {self._levels.counts[-1]:,} communities>"

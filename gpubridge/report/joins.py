"""Whom the top bridges join: `explain` for as many as cost little beside the ranking."""

import numpy as np
import pandas as pd

from gpubridge.engines import Network
from gpubridge.engines.observer import Recording
from gpubridge.measures.sampling import FixedPairs, FixedSources, draw_sources
from gpubridge.measures.scoring import Job, Measured
from gpubridge.measures.splitting import split_bridgeness, within_reach

# The ranking may have had a cluster, and this has one machine.
_MOST_PAIRS, _MOST_ARC_VISITS, _LEAST_SOURCES = 300_000, 2 * 10**9, 128
_MOST_NODES, _LEAST_NODES, _CELLS = 1000, 16, 1_500_000  # cells: nodes times those explained


def joins_of(job: Job, ranking: Measured, recording: Recording, groups: np.ndarray) -> pd.DataFrame:
    """`node`, `src`, `dst` and `share`, the largest first. `attrs["exact"]` says if they are."""
    graph, (scores, drawn) = job.graph, ranking
    are_pairs = isinstance(drawn, FixedPairs)
    count = (
        _MOST_NODES if are_pairs else min(max(_CELLS // graph.n_nodes, _LEAST_NODES), _MOST_NODES)
    )
    top = scores.bridgeness.nlargest(count)
    nodes, no_group = top.index[top > 0].to_numpy(), groups.max() + 1
    if isinstance(drawn, FixedSources):
        drawn = _affordable(drawn, job.network, nodes)
    elif not recording.holds(drawn.count):
        drawn = FixedPairs(drawn.key, min(drawn.count, _MOST_PAIRS))
    parts = split_bridgeness(job, nodes, np.where(groups < 0, no_group, groups), drawn, recording)
    rows = parts.rows.sort_values(["node", "bridgeness"], ascending=[True, False], kind="stable")
    joins = (
        rows[["src", "dst"]]
        .replace(no_group, -1)
        .assign(
            node=nodes[rows["node"]],
            share=rows.bridgeness / rows.groupby("node").bridgeness.transform("sum"),
        )
    )
    joins.attrs = {"exact": parts.attrs["exact"] or "se" not in rows}
    return joins


def _affordable(drawn: FixedSources, network: Network, nodes: np.ndarray) -> FixedSources:
    """Only shares are wanted, so the scale may change."""
    near = within_reach(network, nodes, drawn.order)
    a_search = (network.n_nodes + network.n_edges) * len(near) // max(len(drawn.order), 1)
    most = max(_MOST_ARC_VISITS // max(a_search, 1), _LEAST_SOURCES)
    if len(near) <= most:
        return drawn
    return FixedSources("sampled", near[draw_sources(len(near), most, seed=0)])


def by_community(joins: pd.DataFrame) -> pd.DataFrame:
    """`node`, `group` and `share`: the part of its paths' ends that lie there, the largest first."""
    halves = [
        joins[["node", end, "share"]].rename(columns={end: "group"}) for end in ("src", "dst")
    ]
    ends = pd.concat(halves).groupby(["node", "group"], as_index=False).share.sum()
    ends["share"] /= 2
    return ends.sort_values(["node", "share"], ascending=[True, False], kind="stable")

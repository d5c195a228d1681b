"""Whom the top bridges join: `explain` for as many as cost little beside the ranking."""

import numpy as np
import pandas as pd

from gpubridge.engines.observer import Recording
from gpubridge.measures.job import Job
from gpubridge.measures.scoring import Measured
from gpubridge.measures.splitting import split_bridgeness

_MOST_NODES, _LEAST_NODES, _CELLS = 1000, 16, 1_500_000  # cells: nodes times those explained


def joins_of(job: Job, ranking: Measured, recording: Recording, groups: np.ndarray) -> pd.DataFrame:
    """`node`, `src`, `dst` and `share`, the largest first. `attrs["exact"]` says if they are."""
    graph, scores, drawn = job.graph, ranking.scores, ranking.drawn
    count = _MOST_NODES
    if not drawn.n_pairs:  # searches hold a number for each node and explained node
        count = min(max(_CELLS // graph.n_nodes, _LEAST_NODES), _MOST_NODES)
    top = scores.bridgeness.nlargest(count)
    nodes, no_group = top.index[top > 0].to_numpy(), groups.max() + 1
    # The ranking may have had a cluster, and this has one machine.
    drawn = drawn.thinned(job.network, nodes, is_recorded=recording.holds(drawn.n_pairs))
    groups = np.where(groups < 0, no_group, groups)
    parts = split_bridgeness(job, nodes, groups, ranking._replace(drawn=drawn), recording)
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


def share_between(joins: pd.DataFrame) -> pd.Series:
    """By explained node, the part of its bridgeness whose paths end in two different groups."""
    is_between = (joins.src != joins.dst) & (joins[["src", "dst"]] >= 0).all(axis=1)
    return (joins.share * is_between).groupby(joins.node).sum()


def by_community(joins: pd.DataFrame) -> pd.DataFrame:
    """`node`, `group` and `share`: the part of its paths' ends that lie there, the largest first."""
    halves = [
        joins[["node", end, "share"]].rename(columns={end: "group"}) for end in ("src", "dst")
    ]
    ends = pd.concat(halves).groupby(["node", "group"], as_index=False).share.sum()
    ends["share"] /= 2
    return ends.sort_values(["node", "share"], ascending=[True, False], kind="stable")

"""The report's sentences, as plain text."""

import math

import numpy as np

from gpubridge.communities.naming import node_names
from gpubridge.graph.core import describe, plural
from gpubridge.measures.estimates import highest, relative_error
from gpubridge.measures.sampling import TOP
from gpubridge.plots.drawing import short
from gpubridge.report.study import Study

_SHAKY = 0.25  # a typical relative error past which the order at the top means little


def _called(study: Study, row: int) -> str:
    name = short(node_names(study.graph, np.array([row]))[0], 60)
    return f"node {name}" if name.isdigit() else name


def _sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:]}."


def _judged(study: Study) -> int:
    return study.options.top or TOP


def _typical_error(study: Study) -> float:
    if study.nodes.attrs["exact"] or "bridgeness_se" not in study.nodes:
        return 0.0
    scores, errors = study.nodes.bridgeness.to_numpy(), study.nodes.bridgeness_se.to_numpy()
    top = highest(scores, _judged(study), among=scores > 0)
    return relative_error(scores[top], errors[top]) if len(top) else math.inf


def headline(study: Study) -> str:
    nodes = study.nodes
    if not (nodes.bridgeness > 0).any():
        return "No node bridges distant regions: every shortest path through a node starts or ends next to it."
    bridge, hub = (nodes[name].idxmax() for name in ("bridgeness", "betweenness"))
    share = nodes.local[hub] / nodes.betweenness[hub]
    local = f"{share:.0%} of its score comes from paths that start or end next door"
    top = f"The top bridge is {_called(study, bridge)}."
    if not _typical_error(study) < _SHAKY:
        return f"This sample puts {_called(study, bridge)} first, but is too small to settle the ranking."
    if bridge == hub:
        return f"{top} Betweenness ranks it first too, and {local}."
    return f"{top} Betweenness ranks {_called(study, hub)} first instead, but {local}."


def what_was_read(study: Study) -> list[str]:
    notes = map(_sentence, study.graph.notes)
    return [f"{describe(study.graph)}.", *notes]


def how_computed(study: Study) -> list[str]:
    options, members = study.options, study.members
    length = "its weight" if study.graph.weighted else "one step"
    if options.invert:
        length = "1 / weight"
    ends = "do not start" if options.exclude == "source" else "neither start nor end"
    remarks = members.remarks(study.graph.nodes)
    if members.strangers:
        remarks.append(f"{plural(members.strangers, 'row')} of the groups matched no node")
    count, n_lone = len(members.names), int((study.sizes == 1).sum())
    lone = (
        f" {n_lone:,} of them {'has' if n_lone == 1 else 'have'} one node."
        if 0 < n_lone < count
        else ""
    )
    counted = options.paths_counted(study.graph.weighted)
    return [
        f"Betweenness counts the shortest paths through a node. "
        f"Bridgeness keeps only those that {ends} at one of its neighbours.",
        *([f"It counts {counted}."] if counted else []),
        f"An edge's length is {length}. It ran on the {study.nodes.attrs['backend']} back end.",
        f"{count:,} {'community' if count == 1 else 'communities'}, {study.groups_origin}.{lone}",
        *map(_sentence, remarks),
    ]


def how_precise(study: Study) -> list[str]:
    nodes = study.nodes
    if nodes.attrs["exact"]:
        return ["Exact: all the paths were counted, so there is no sampling error."]
    share = f"{nodes.attrs['sources']:,} of the {len(nodes):,} nodes"
    if "bridgeness_se" not in nodes:
        return [f"Only the paths from {share} were counted, as asked, and were not scaled up."]
    error = _typical_error(study)
    typical = (
        f"Among the top {_judged(study):,} bridges the typical standard error is {error:.0%} of the score."
        if error < 10
        else "That is too few to tell the error."
    )
    pairs = nodes.attrs.get("pairs")
    paths = f"between {pairs:,} pairs of nodes" if pairs else f"that start at {share}"
    caution = "Scores within two standard errors of each other may be in the wrong order."
    if not error < _SHAKY:
        caution += " Draw a larger sample before you rely on this ranking."
    return [
        f"Estimated from the paths {paths}, drawn at random once for the whole page.",
        typical,
        caution,
    ]


def curve_verdict(study: Study) -> str:
    if not (study.nodes.global_indicator > 0).any():
        return "No link runs between communities, so there is nothing to find."
    tenth, n_seen = max(len(study.curve) // 10, 1), len(study.seen_curve)
    if not n_seen:
        return "The sample is too small to tell."
    top = study.seen_curve.head(tenth).mean()
    over = "the top tenth" if n_seen >= tenth else f"the top {n_seen:,}"
    return f"Over {over}, bridgeness averages {top.bridgeness:.0%} and betweenness {top.betweenness:.0%}."


def seen_only(study: Study) -> str:
    if study.is_seen.all():
        return ""
    return (
        f"The sample supports the scores of {plural(int(study.is_seen.sum()), 'node')}, which lie over three "
        "standard errors above 0. The last two charts show only those."
    )

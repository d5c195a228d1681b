"""The weight of a path's target, which may depend on the source and on their distance.

Every backward pass and every search for detours takes a target's weight from here, for one source
or for a batch's lanes. So a new way to weigh pairs needs no pass of its own. The CUDA kernels have
the same function in `kernels/targets.cuh`.
"""

from typing import Any

from numpy import ndarray

from gpubridge.compiled.simd import load, maximum, splat
from gpubridge.engines.balance import SLACK
from gpubridge.engines.cpu.scoring import Scoring
from gpubridge.jit import inline

_LEAST_SPAN = SLACK / 2  # of the margins. Only a path that passes no node or midpoint has less.


@inline
def target_weight(scoring: Scoring, source: Any, target: Any, distance: Any) -> Any:
    weight = scoring.folds.own[target]
    if scoring.has_margins:
        margins = scoring.margins[source] + scoring.margins[target]
        weight /= max(distance - margins, _LEAST_SPAN * margins)
    return weight


@inline
def note_sources(scoring: Scoring, sources: ndarray, by_lane: ndarray) -> None:
    """Keep what `target_weights` needs to know of each lane's source."""
    for lane in range(len(sources) if scoring.has_margins else 0):
        by_lane[lane] = scoring.margins[sources[lane]]


@inline
def target_weights(
    scoring: Scoring, by_lane: ndarray, target: Any, distances: Any, lanes: Any
) -> Any:
    weights = splat(scoring.folds.own[target], lanes)
    if scoring.has_margins:
        margins = load(by_lane, 0, lanes) + splat(scoring.margins[target], lanes)
        weights = weights / maximum(distances - margins, splat(_LEAST_SPAN, lanes) * margins)
    return weights

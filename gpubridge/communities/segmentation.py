"""Segment a picture by path-sharing, as McCarthy does."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.checks import above_zero, whole_number
from gpubridge.communities.methods import communities
from gpubridge.communities.partition import by_size, strengths_of
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph
from gpubridge.graph.edge_list import EdgeList, Wanted, build
from gpubridge.progress import Progress

MAX_LINKS = 20_000_000  # five megapixels at the usual radius
MAX_RADIUS = 10
_SPECKS_A_PICTURE = 1000


def segment_image(
    grey: Any,
    *,
    sigma_f: float = 25,
    sigma_x: float = 6,
    radius: float = 1.5,
    min_size: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> np.ndarray:
    """Each pixel's segment, for a 2-D array of grey levels from 0 to 255.

    Pixels less than `radius` apart are linked with the strength
    exp(-(difference / sigma_f)^2 - (distance / sigma_x)^2). Path-sharing leaves many specks along
    sharp edges, so segments under `min_size` pixels (by default a thousandth of the picture) join
    the neighbour that they are most strongly linked to. With 1, the result is the paper's.
    """
    levels = np.asarray(grey, float)
    if levels.ndim != 2 or not levels.size or not np.isfinite(levels).all():
        raise InputError(
            f"a picture is a 2-D array of finite grey levels, not one of shape {levels.shape}"
        )
    sigma_f = above_zero("sigma_f", sigma_f, most=math.inf)
    sigma_x = above_zero("sigma_x", sigma_x, most=math.inf)
    least = (
        levels.size // _SPECKS_A_PICTURE if min_size is None else whole_number("min_size", min_size)
    )
    graph = pixel_graph(levels, sigma_f, sigma_x, radius)
    found = communities(graph, "path-sharing", seed=seed, threads=threads, progress=progress)
    return _without_specks(graph, np.array(found["partition"]), least).reshape(levels.shape)


def _without_specks(graph: Graph, segments: np.ndarray, least: int) -> np.ndarray:
    from gpubridge.communities.merging import components

    strongest_first = np.argsort(-strengths_of(graph), kind="stable")
    src, dst = graph.src[strongest_first], graph.dst[strongest_first]
    while True:  # each round at least halves the specks
        between = segments[src] != segments[dst]
        src, dst, sizes = src[between], dst[between], np.bincount(segments)
        ends = np.stack([segments[src], segments[dst]], axis=1)
        owners, first = np.unique(ends, return_index=True)
        joins = ends[first[sizes[owners] < least] // 2]
        if not len(joins):
            return np.asarray(by_size(segments))
        segments = components(len(sizes), joins[:, 0], joins[:, 1])[1][segments]


def link_offsets(height: int, width: int, radius: float) -> list[tuple[int, int]]:
    """Half of a pixel's neighbours. It refuses a picture that is too large."""
    if not isinstance(radius, Real) or not 1 < radius <= MAX_RADIUS:
        raise InputError(f"radius must be above 1 and at most {MAX_RADIUS}, not {radius!r}")
    steps = range(-MAX_RADIUS, MAX_RADIUS + 1)
    offsets = [
        (down, right)
        for down in steps
        for right in steps
        if (down, right) > (0, 0) and math.hypot(down, right) < radius
    ]
    if height * width * len(offsets) > MAX_LINKS:
        raise InputError(
            f"{width} x {height} pixels make more than the limit of {MAX_LINKS:,} links; scale the picture down"
        )
    return offsets


def pixel_graph(levels: np.ndarray, sigma_f: float, sigma_x: float, radius: float) -> Graph:
    height, width = levels.shape
    offsets = link_offsets(height, width, radius)
    rows, columns = np.divmod(np.arange(levels.size), width)
    parts = []
    for down, right in offsets:
        src = np.flatnonzero(
            (rows + down < height) & (columns + right >= 0) & (columns + right < width)
        )
        dst = src + down * width + right
        exponent = ((levels.flat[src] - levels.flat[dst]) / sigma_f) ** 2 + (
            math.hypot(down, right) / sigma_x
        ) ** 2
        parts.append(
            (src, dst, np.exp(-np.minimum(exponent, 600)))
        )  # a strength must not reach zero
    src, dst, strengths = map(np.concatenate, zip(*parts, strict=True))
    return build(
        EdgeList(pd.RangeIndex(levels.size), src, dst, weights=strengths), Wanted(weight="weight")
    )

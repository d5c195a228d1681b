"""Positions for drawing a few thousand nodes.

The forces are ForceAtlas2's (Jacomy et al., 2014). NetworkX has it too, but needs a minute and
gigabytes at this size.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.arrays import degrees_of
from gpubridge.jit import kernel

_ROUNDS = 300
_OUTLIERS = 0.97  # nodes past this quantile of distance are drawn in towards the rest


class _Springs(NamedTuple):
    src: ndarray
    dst: ndarray
    pull: ndarray


@kernel
def _forces(points: ndarray, mass: ndarray, springs: _Springs, force: ndarray) -> None:
    x, y, fx, fy = points[0], points[1], force[0], force[1]
    src, dst, pull = springs
    for v in range(len(x)):
        fx[v] = fy[v] = 0
    for other in range(len(x)):  # this way round nothing is summed across lanes, so it vectorises
        ox, oy, om = x[other], y[other], mass[other]
        for v in range(len(x)):
            dx, dy = x[v] - ox, y[v] - oy
            push = om / (dx * dx + dy * dy + np.float32(0.01))
            fx[v] += dx * push
            fy[v] += dy * push
    for edge in range(len(src)):
        a, b = src[edge], dst[edge]
        dx, dy = (x[b] - x[a]) * pull[edge], (y[b] - y[a]) * pull[edge]
        fx[a] += dx / mass[a]
        fy[a] += dy / mass[a]
        fx[b] -= dx / mass[b]
        fy[b] -= dy / mass[b]


def force_layout(
    n: int, src: ndarray, dst: ndarray, pull: ndarray, groups: ndarray, mass: ndarray | None = None
) -> ndarray:
    """Points within [-1, 1], wider than tall. Each group starts in one spot, so it stays whole."""
    if n < 2:
        return np.zeros((n, 2))
    rng = np.random.default_rng(0)
    mass = (1 + degrees_of(n, src, dst) if mass is None else mass).astype(np.float32)
    radius = float(np.sqrt(mass.sum()))
    spots = rng.normal(size=(2, groups.max() + 2))
    start = spots[:, groups] + 0.3 * rng.normal(size=(2, n))
    points = np.ascontiguousarray(start * radius, np.float32)
    force = np.zeros_like(points)
    springs = _Springs(src.astype(np.int32), dst.astype(np.int32), pull.astype(np.float32))
    for step in radius * np.geomspace(0.4, 0.004, _ROUNDS):
        _forces(points, mass, springs, force)
        force -= 0.1 * (points - points.mean(axis=1, keepdims=True))  # keeps loose parts in view
        points += force * np.minimum(0.6, step / (np.hypot(*force) + 1e-9))
    return _framed(points.T.astype(float))


def _framed(points: ndarray) -> ndarray:
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    distance = np.hypot(*points.T) + 1e-9
    rim = np.quantile(distance, _OUTLIERS)
    drawn_in = rim * (1 + 0.15 * np.tanh((distance - rim) / rim / 0.15))
    shrinking = np.where(distance > rim, drawn_in, distance) / distance
    points *= shrinking[:, None]
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    reach = np.abs(points).max(axis=0)
    return np.asarray(points / np.maximum(reach, 0.6 * reach.max() + 1e-9))


def spread(points: ndarray, radii: ndarray) -> ndarray:
    """Push a few dozen discs apart until they don't overlap."""
    for _ in range(200):
        gaps = points[:, None] - points[None]
        distance = np.hypot(gaps[..., 0], gaps[..., 1]) + 1e-9
        overlap = np.maximum(radii[:, None] + radii[None] - distance, 0)
        push = (gaps * (overlap / distance)[..., None]).sum(axis=1)
        room = 1.05 - radii[:, None]
        points = np.clip(points + 0.3 * push, -room, room)
    return points

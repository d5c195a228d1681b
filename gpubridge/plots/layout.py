"""Positions for drawing a few thousand nodes.

The forces are ForceAtlas2's (Jacomy et al., 2014). NetworkX has it too, but needs a minute and
gigabytes at this size.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.arrays import degrees_of
from gpubridge.jit import inline, kernel

_ROUNDS = 300
_CELL, _EXACT_NODES = 64, 1000
_OUTLIERS = 0.97  # nodes past this quantile of distance are drawn in towards the rest


class _Springs(NamedTuple):
    src: ndarray
    dst: ndarray
    pull: ndarray


@inline
def _repel(x: ndarray, y: ndarray, fx: ndarray, fy: ndarray, body: tuple[Any, Any, Any]) -> None:
    """This way round nothing is summed across lanes, so it vectorises."""
    body_x, body_y, mass = body
    for v in range(len(x)):
        dx, dy = x[v] - body_x, y[v] - body_y
        push = mass / (dx * dx + dy * dy + np.float32(0.01))
        fx[v] += dx * push
        fy[v] += dy * push


@kernel
def _repulsion(points: ndarray, mass: ndarray, cells: ndarray, force: ndarray) -> None:
    """The points come cell by cell. A cell that is far from another pushes it as one body."""
    x, y = points[0], points[1]
    for own in range(len(cells)):
        part = slice(own * _CELL, (own + 1) * _CELL)
        own_x, own_y, fx, fy = x[part], y[part], force[0][part], force[1][part]
        for other in range(len(cells)):
            apart = np.hypot(cells[own, 0] - cells[other, 0], cells[own, 1] - cells[other, 1])
            if len(x) > _EXACT_NODES and apart > cells[own, 3] + cells[other, 3]:
                _repel(own_x, own_y, fx, fy, (cells[other, 0], cells[other, 1], cells[other, 2]))
                continue
            for v in range(other * _CELL, min((other + 1) * _CELL, len(x))):
                _repel(own_x, own_y, fx, fy, (x[v], y[v], mass[v]))


def _push_apart(points: ndarray, mass: ndarray) -> ndarray:
    n = len(mass)
    strip = _CELL * max(round((n / _CELL) ** 0.5), 1)
    strips = np.argsort(np.argsort(points[0])) // strip
    order = np.lexsort((points[1], strips)) if n > _EXACT_NODES else np.arange(n)
    placed, masses, starts = (
        np.ascontiguousarray(points[:, order]),
        mass[order],
        np.arange(0, n, _CELL),
    )
    totals = np.add.reduceat(masses, starts)
    centres = np.add.reduceat(placed * masses, starts, axis=1) / totals
    from_centre = np.hypot(*(placed - np.repeat(centres, _CELL, axis=1)[:, :n]))
    cells = np.column_stack([*centres, totals, np.maximum.reduceat(from_centre, starts)])
    in_order, force = np.zeros_like(placed), np.empty_like(placed)
    _repulsion(placed, masses, cells, in_order)
    force[:, order] = in_order
    return force


@kernel
def _pull_together(points: ndarray, mass: ndarray, springs: _Springs, force: ndarray) -> None:
    x, y, fx, fy = points[0], points[1], force[0], force[1]
    src, dst, pull = springs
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
    springs = _Springs(src.astype(np.int32), dst.astype(np.int32), pull.astype(np.float32))
    for step in radius * np.geomspace(0.4, 0.004, _ROUNDS):
        force = _push_apart(points, mass)
        _pull_together(points, mass, springs, force)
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


def spread(
    points: ndarray,
    radii: ndarray,
    frame: Any = 1.05,
    mobility: ndarray | None = None,
    rounds: int = 200,
) -> ndarray:
    """Push a few dozen discs apart, within `frame` of the origin. The more mobile of two gives way."""
    mobility = np.ones(len(points)) if mobility is None else mobility
    yielding = mobility[:, None] / (mobility[:, None] + mobility)
    room = frame - radii[:, None]
    for _ in range(rounds):
        gaps = points[:, None] - points[None]
        distance = np.hypot(gaps[..., 0], gaps[..., 1]) + 1e-9
        overlap = np.maximum(radii[:, None] + radii[None] - distance, 0)
        push = (gaps * (yielding * overlap / distance)[..., None]).sum(axis=1)
        points = np.clip(points + 0.6 * push, -room, room)
    return points

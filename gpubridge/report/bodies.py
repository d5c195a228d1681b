"""A large network as bodies, one a community, with its top nodes in the gaps between them."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.plots.layout import force_layout, spread
from gpubridge.report.study import Study

REST = -2  # the body of all the communities that have none of their own
_LARGEST, _MOST_BODIES = 24, 40
_LINKS_A_BODY, _BODIES_A_NODE = 2, 3
_FRAME = np.array([1.5, 1.0])  # half its width and height
_COVERED, _PACKED = 0.28, 0.8  # of the frame: by bodies, and with the room around them
_LEAST_RADIUS, _GAP, _NODE_ROOM = 0.04, 0.015, 0.06
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Bodies(NamedTuple):
    groups: ndarray
    sizes: ndarray
    centres: ndarray
    radii: ndarray
    links: ndarray  # rows of two bodies and the edges between them
    points: ndarray  # of the nodes that were asked for


def bodies_of(study: Study, nodes: ndarray, n_between: int) -> Bodies:
    """The first `n_between` nodes stand between the bodies that they join, and the rest inside their own."""
    top = nodes[:n_between]
    joined = [[group for group, _ in shares] for shares in study.shares_around(top)]
    groups = _chosen(study, top, joined)
    body_of_group = np.full(len(study.names) + 1, len(groups))  # the last is for no group
    body_of_group[groups] = np.arange(len(groups))
    body = body_of_group[study.groups]
    sizes = np.bincount(body, minlength=len(groups))
    groups = np.append(groups, REST)[: len(sizes)]

    areas = np.minimum(sizes, sizes[groups != REST].max(initial=1))  # the rest is no one thing
    frame_area = np.pi * _FRAME.prod()
    radii = np.clip(
        np.sqrt(areas / areas.sum() * _COVERED * frame_area / np.pi), _LEAST_RADIUS, 0.6
    )
    links = _strongest_links(study, body, groups)
    ties = [
        (own, other)
        for each, own in zip(joined, body[top], strict=True)
        for other in body_of_group[each[:_BODIES_A_NODE]]
    ]
    springs = [*links[:, :2], *(tie for tie in ties if max(tie) < body_of_group[-1])]
    one, other = np.array(springs, int).reshape(-1, 2).T
    start = force_layout(
        len(groups), one, other, np.ones(len(one)), np.arange(len(groups)), 1 + 10 * radii
    )
    start *= 0.85 * _FRAME / np.maximum(np.abs(start).max(axis=0), 1e-9)
    start[groups == REST] = _FRAME * [1, -1]
    centres = _apart(start, radii + np.where(groups == REST, _GAP, _room_around(radii)))

    between = np.array(
        [
            _among_its_bodies(each, body_of_group, centres, own)
            for each, own in zip(joined, body[top], strict=True)
        ]
    )
    all_radii = np.concatenate([radii + _GAP, np.full(len(between), _NODE_ROOM)])
    mobility = np.concatenate([np.full(len(radii), 0.05), np.ones(len(between))])
    placed = _apart(np.concatenate([centres, between.reshape(-1, 2)]), all_radii, mobility)
    centres = placed[: len(radii)]
    inside = _inside(body[nodes[n_between:]], centres, radii)
    return Bodies(
        groups, sizes, centres, radii, links, np.concatenate([placed[len(radii) :], inside])
    )


def _room_around(radii: ndarray) -> float:
    """So much that the bodies spread over the whole frame."""
    rooms = np.linspace(0.3, 0, 61)
    fits = np.pi * ((radii + rooms[:, None]) ** 2).sum(axis=1) <= _PACKED * 4 * _FRAME.prod()
    return float(rooms[fits.argmax()])


def _chosen(study: Study, top: ndarray, joined: list[list[int]]) -> ndarray:
    """The largest communities, and those that the top nodes belong to or join most."""
    largest = np.argsort(-study.sizes, kind="stable")[:_LARGEST]
    needed = [
        group
        for own, others in zip(study.groups[top], joined, strict=True)
        for group in (own, *others[:2])
    ]
    listed = [
        group for group in dict.fromkeys([*largest, *needed]) if group >= 0 and study.sizes[group]
    ]
    return np.array(listed[:_MOST_BODIES], int)


def _strongest_links(study: Study, body: ndarray, groups: ndarray) -> ndarray:
    count = len(groups)
    cells = body[study.graph.src] * count + body[study.graph.dst]
    edges = np.bincount(cells, minlength=count**2).reshape(count, count)
    is_drawn = groups != REST
    edges = (edges + edges.T) * ~np.eye(count, dtype=bool) * np.outer(is_drawn, is_drawn)
    is_kept = np.zeros_like(edges, bool)
    np.put_along_axis(is_kept, np.argsort(-edges, kind="stable")[:, :_LINKS_A_BODY], True, axis=1)
    one, other = np.nonzero(np.triu((is_kept | is_kept.T) & (edges > 0)))
    return np.stack([one, other, edges[one, other]], axis=1)


def _among_its_bodies(
    joined: list[int], body_of_group: ndarray, centres: ndarray, own: int
) -> ndarray:
    """Nearest to its own."""
    n_named = body_of_group[-1]
    others = [at for at in body_of_group[joined] if at not in (own, n_named)][: _BODIES_A_NODE - 1]
    if not others:
        return np.asarray(centres[own])
    pull = 1.0 if own == n_named else 0.35
    return np.asarray(centres[own] + pull * (centres[others].mean(axis=0) - centres[own]))


def _apart(points: ndarray, radii: ndarray, mobility: ndarray | None = None) -> ndarray:
    """A nudge parts discs that start in one spot."""
    nudges = np.random.default_rng(0).normal(scale=1e-3, size=points.shape)
    return spread(points + nudges, radii, _FRAME, mobility, rounds=800)


def _inside(body: ndarray, centres: ndarray, radii: ndarray) -> ndarray:
    """As the seeds of a sunflower."""
    order = np.argsort(body, kind="stable")
    turn = np.empty(len(body))
    turn[order] = np.arange(len(body)) - body[order].searchsorted(body[order])
    reach = 0.92 * radii[body] * np.sqrt((turn + 0.5) / np.bincount(body)[body])
    angle = turn * _GOLDEN_ANGLE
    return np.asarray(
        centres[body] + reach[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)
    )

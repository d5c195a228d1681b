"""Marks and labels that the plots share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Circle
from numpy import ndarray

from gpubridge.plots.scene import Scene

INK, MUTED, NO_GROUP = "#1f2933", "#7b8794", "#c3c9d0"
SCORE_COLOURS = {"bridgeness": "#c2410c", "betweenness": "#2563a8"}
_TAB20 = colormaps["tab20"]
PALETTE = to_rgba_array(
    [_TAB20(at) for at in (*range(0, 20, 2), *range(1, 20, 2)) if at not in (14, 15)]
)
_LABELS = 8
_LONGEST_LABEL = 24


def group_colours(groups: ndarray) -> ndarray:
    return np.where((groups < 0)[:, None], to_rgba_array(NO_GROUP), PALETTE[groups % len(PALETTE)])


def short(label: object, longest: int = _LONGEST_LABEL) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(label))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def name_points(ax: Axes, points: ndarray, names: Any, clearances: ndarray) -> None:
    """Label each point on the first side where that covers no earlier label or point."""
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    centres = ax.transData.transform(points) * to_points
    frame = ax.get_window_extent().extents * to_points
    taken = [
        (x - r, y - r, x + r, y + r) for (x, y), r in zip(centres, 0.6 * clearances, strict=True)
    ]
    for point, (x, y), name, gap in zip(
        points, centres, map(short, names), clearances + 2, strict=True
    ):
        half = 2.9 * len(name) + 2
        for dx, dy in (
            (0, gap + 5),
            (0, -gap - 6),
            (gap + half, 0),
            (-gap - half, 0),
            (half, gap + 8),
            (-half, -gap - 8),
        ):
            box = (x + dx - half, y + dy - 5, x + dx + half, y + dy + 5)
            inside = frame[0] <= box[0] and box[2] <= frame[2]
            if inside and not any(
                box[0] < b[2] and b[0] < box[2] and box[1] < b[3] and b[1] < box[3] for b in taken
            ):
                taken.append(box)
                ax.annotate(
                    name, point, (dx, dy), textcoords="offset points", ha="center", va="center", fontsize=9,
                    color=INK, parse_math=False, zorder=9,
                    bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.8},
                )  # fmt: skip
                break


def draw_scene(
    ax: Axes, scene: Scene, labels: pd.Index, groups: ndarray, group_names: pd.Index, score: ndarray
) -> None:
    """A node's area follows its score, as a share of the highest."""
    count, crowded = len(scene.nodes), len(scene.links) > 1500
    ax.set(xlim=(-1.12, 1.12), ylim=(-1.12, 1.12), aspect="equal")
    ax.set_axis_off()
    faintness = float(np.clip(9 / np.sqrt(len(scene.links) + 1), 0.05, 0.55))
    lines = LineCollection(
        list(scene.points[scene.links]),
        colors=MUTED,
        linewidths=0.35 if crowded else 0.7,
        alpha=faintness,
        rasterized=crowded,
        zorder=1,
    )
    if len(scene.bubbles) and len(scene.links):  # links between communities are only the backdrop
        lines.set_alpha(np.where(scene.links[:, 0] < count, 0.9, 0.18))
    ax.add_collection(lines)
    for centre, radius, group, colour in zip(
        scene.points[count:], scene.radii, scene.bubbles, group_colours(scene.bubbles), strict=True
    ):
        ax.add_patch(
            Circle(
                centre,
                radius,
                facecolor=1 - 0.25 * (1 - colour),
                edgecolor=colour,
                linewidth=0.8,
                zorder=2,
            )
        )
        ax.text(
            *centre,
            short(group_names[group], max(int(radius * 75), 5)),
            ha="center",
            va="center",
            fontsize=7,
            color=MUTED,
            parse_math=False,
            zorder=3,
        )
    share = np.nan_to_num(score[scene.nodes]) / (np.nanmax(score, initial=0) or 1)
    areas = np.clip(900 / max(count, 1), 2.5, 16) + share * (
        330 if crowded or len(scene.bubbles) else 520
    )
    order = np.argsort(share, kind="stable")
    for part, raster in ((order[:-200], True), (order[-200:], False)):
        ax.scatter(
            *scene.points[part].T, s=areas[part], c=group_colours(groups[scene.nodes[part]]), edgecolors="white",
            linewidths=0 if raster else 0.6, rasterized=raster, zorder=4,
        )  # fmt: skip
    top = order[::-1][:_LABELS]
    top = top[share[top] > 0]
    name_points(ax, scene.points[top], labels[scene.nodes[top]], np.sqrt(areas[top]) / 2)


def tidy(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.grid(color="#e4e7eb", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax

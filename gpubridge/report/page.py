"""Put a study on one self-contained page."""

import base64
import hashlib
import html
import io
import re
import string
import threading
from collections.abc import Callable
from importlib import resources

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpubridge import plots
from gpubridge.communities.analysis import local_share_by_degree
from gpubridge.errors import silenced
from gpubridge.plots import drawing
from gpubridge.plots.scene import make_scene
from gpubridge.report import tables, words
from gpubridge.report.study import Study
from gpubridge.version import __version__

_LEGEND_GROUPS = 12
_DRAWING = threading.Lock()
_STYLE = {
    "svg.fonttype": "none",  # labels stay text
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "text.usetex": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), drawing.INK),
}


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _svg(
    name: str,
    draw: Callable[[Axes], object],
    size: tuple[float, float],
    margins: tuple[float, float, float, float],
) -> str:
    style = {**_STYLE, "svg.hashsalt": name}
    # The browser has its own fonts. Matplotlib's settings are the process's, so threads take turns.
    with _DRAWING, silenced(message="Glyph .* missing"), matplotlib.rc_context(style):
        figure, text = Figure(size), io.StringIO()
        draw(figure.add_axes(margins))
        figure.savefig(
            text,
            format="svg",
            dpi=140,
            metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
        )
    svg = text.getvalue().partition("<svg")[2]
    return f'<svg role="img" aria-label="{name}"' + re.sub(r'<g id="[a-zA-Z0-9_.]+"', "<g", svg)


def _paragraphs(sentences: list[str]) -> str:
    return "".join(f"<p>{html.escape(drawing.short(sentence, 600))}</p>" for sentence in sentences)


def _legend(study: Study) -> str:
    count = len(study.members.names)
    shown = list(range(min(count, _LEGEND_GROUPS)))
    if (study.groups < 0).any():
        shown.append(-1)
    legend = f"Communities: {tables.chips(study, shown)}"
    if count > _LEGEND_GROUPS:
        legend += (
            f' <span class="more">and {count - _LEGEND_GROUPS:,} smaller; colours repeat</span>'
        )
    return legend


def render(study: Study, title: str) -> str:
    graph, nodes, groups = study.graph, study.nodes, study.groups
    scores = {name: nodes[name].to_numpy() for name in ("bridgeness", "betweenness")}
    scene = make_scene(graph, groups, list(scores.values()))

    def network(score: str) -> str:
        def draw(ax: Axes) -> None:
            drawing.draw_scene(ax, scene, graph.nodes, groups, study.members.names, scores[score])

        return _svg(f"The network, sized by {score}", draw, (5.6, 5.6), (0, 0, 1, 1))

    def chart(name: str, draw: Callable[[Axes], object]) -> str:
        return _svg(name, draw, (4, 3.3), (0.17, 0.14, 0.78, 0.83))

    script = _asset("page.js")
    return string.Template(_asset("page.html")).substitute(
        title=tables.text(title),
        version=__version__,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        headline=html.escape(words.headline(study)),
        read=_paragraphs(words.what_was_read(study)),
        computed=_paragraphs(words.how_computed(study)),
        precise=_paragraphs(words.how_precise(study)),
        drawing_note=(
            "The network is too large to draw whole. Pale discs are communities; dots are the top nodes by either "
            "score, each tied to the communities where it has most neighbours."
            if len(scene.bubbles)
            else "One layout twice. A node's area follows its score, and its colour is its community."
        ),
        by_betweenness=network("betweenness"),
        by_bridgeness=network("bridgeness"),
        legend="" if len(scene.bubbles) else _legend(study),
        rows=tables.ROWS,
        bridges=tables.bridges(study),
        edges=tables.edges(study),
        hubs=tables.hubs(study),
        scatter=chart(
            "Bridgeness against betweenness",
            lambda ax: plots.bridgeness_against_betweenness(nodes, ax=ax),
        ),
        curve=chart("Ranking curves", lambda ax: plots.ranking_curve(study.curve, ax=ax)),
        verdict=html.escape(words.curve_verdict(study)),
        shares=chart(
            "Local share by degree",
            lambda ax: plots.local_share_by_degree(local_share_by_degree(graph, nodes), ax=ax),
        ),
    )

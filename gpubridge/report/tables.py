"""The report's tables, as HTML. Every label passes through `text`."""

import html
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from gpubridge.graph.core import carried_attributes
from gpubridge.plots.drawing import group_colours, short
from gpubridge.plots.scene import groups_around
from gpubridge.report.study import Study

ROWS = 300
_GROUPS_SHOWN = _ATTRIBUTES_SHOWN = 4
_LONGEST_LABEL = 200

Column = tuple[str, list[str]]  # a heading, and its cells


def text(value: object, longest: int = _LONGEST_LABEL) -> str:
    return html.escape(short(value, longest))


def chips(study: Study, groups: Iterable[int]) -> str:
    listed = list(groups)
    shown = np.array(listed, int)
    return " ".join(
        f'<span class="chip"><i style="background:{to_hex(colour)}"></i>'
        f"{text(study.members.names[group], 40) if group >= 0 else 'none'}</span>"
        for group, colour in zip(listed, group_colours(shown), strict=True)
    )


def _labels(heading: str, values: Iterable[object]) -> Column:
    return heading, [f'<td class="label">{text(value)}</td>' for value in values]


def _attributes(study: Study, rows: pd.DataFrame) -> list[Column]:
    """The first few of what the caller said about the nodes, text before numbers."""
    known = carried_attributes(study.graph).loc[rows.index]
    first = sorted(known, key=lambda name: known[name].dtype.kind == "f")[:_ATTRIBUTES_SHOWN]
    cells = known[first].astype(object).where(known[first].notna(), "")
    return [_labels(text(name, 40), cells[name]) for name in first]


def _numbers(heading: str, values: pd.Series, style: str | None = None) -> Column:
    style = style or _style_up_to(values.max())
    return heading, [_number_cell(value, style) for value in values]


def _style_up_to(largest: float) -> str:
    if largest >= 1000:
        return ",.0f"
    return ",.2f" if largest >= 1 else ".3g"


def _number_cell(value: float, style: str) -> str:
    if not np.isfinite(value):
        return '<td data-value="-1">–</td>'
    return f'<td data-value="{value:.12g}">{value:{style}}</td>'


def _scores(rows: pd.DataFrame) -> list[Column]:
    errors = [_numbers("± standard error", rows.bridgeness_se)] if "bridgeness_se" in rows else []
    share = _numbers("Local share", rows.local / rows.betweenness, ".0%")
    return [
        _numbers("Bridgeness", rows.bridgeness),
        *errors,
        _numbers("Betweenness", rows.betweenness),
        share,
    ]


def _joins(study: Study, rows: pd.DataFrame) -> Column:
    cells = []
    for near in groups_around(study.graph, study.groups, rows.index.to_numpy()):
        shown = chips(study, near[:_GROUPS_SHOWN])
        if len(near) > _GROUPS_SHOWN:
            shown += f' <span class="more">+{len(near) - _GROUPS_SHOWN:,}</span>'
        cells.append(f'<td class="label" data-value="{len(near)}">{shown}</td>')
    return "Communities it joins", cells


def _heading(column: Column) -> str:
    heading, cells = column
    kind = ' class="label"' if 'class="label"' in cells[0] else ""
    return f'<th scope="col"{kind}><button>{heading}</button></th>'


def _table(*columns: Column) -> str:
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    if not rows:
        return '<p class="empty">There are none in this network.</p>'
    head = "".join(map(_heading, columns))
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _rank(scores: pd.Series) -> pd.Series:
    return scores.astype("float32").rank(method="min", ascending=False)


def _top(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    top = frame.nlargest(ROWS, by)
    return top[top[by] > 0]


def bridges(study: Study) -> str:
    rows = _top(study.nodes, "bridgeness")
    return _table(
        _numbers("#", _rank(rows.bridgeness), ".0f"),
        _labels("Node", rows.vertex),
        *_attributes(study, rows),
        *_scores(rows),
        _numbers("Degree", rows.degree, ",.0f"),
        _joins(study, rows),
    )


def edges(study: Study) -> str:
    rows, graph = _top(study.edges, "bridgeness"), study.graph
    src, dst = graph.src[rows.index], graph.dst[rows.index]
    ends = zip(study.groups[src], study.groups[dst], strict=True)
    joins = [f'<td class="label">{chips(study, dict.fromkeys(pair))}</td>' for pair in ends]
    return _table(
        _numbers("#", _rank(rows.bridgeness), ".0f"),
        _labels("From", rows.src),
        _labels("To", rows.dst),
        *_scores(rows),
        ("Communities", joins),
    )


def hubs(study: Study) -> str:
    """Among the top by betweenness, those that bridgeness ranks lower: the largest local term first."""
    nodes = study.nodes.assign(
        before=_rank(study.nodes.betweenness), after=_rank(study.nodes.bridgeness)
    )
    rows = _top(nodes, "betweenness")
    rows = _top(rows[(rows.after > rows.before) | (rows.bridgeness == 0)], "local")
    return _table(
        _labels("Node", rows.vertex),
        *_attributes(study, rows),
        _numbers("Rank by betweenness", rows.before, ",.0f"),
        _numbers("Rank by bridgeness", rows.after, ",.0f"),
        *_scores(rows),
        _numbers("Degree", rows.degree, ",.0f"),
    )

"""Cytoscape's SIF: a node, a kind of interaction, and any number of targets."""

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.evidence.names import usual_ends
from gpubridge.graph.evidence.sample import is_number
from gpubridge.io.parsing.collector import Collector
from gpubridge.io.source import Source
from gpubridge.io.tables.grid import HEAD_ROWS

_MOST_KINDS = 0.25  # of the rows


def _cells(line: str, tabs: bool) -> list[str]:
    """Names may hold spaces only in a file that has tabs."""
    return [cell.strip() for cell in line.split("\t" if tabs else None) if cell.strip()]


def matches(source: Source) -> bool:
    if source.called_a_table:
        return False
    tabs = b"\t" in source.utf8
    rows = [_cells(line, tabs) for line in source.head[: 25 * HEAD_ROWS] if line and line[0] != "#"]
    links = [cells for cells in rows if len(cells) > 2]
    kinds = {cells[1] for cells in links}
    if not links or usual_ends(rows[0]) or any(map(is_number, kinds)):
        return False
    if source.suffix == ".sif":
        return True
    sources, targets = (
        {cells[0] for cells in links},
        {cell for cells in links for cell in cells[2:]},
    )
    widths = {len(cells) for cells in rows}
    return (
        2 not in widths
        and (len(widths) > 1 or widths == {3})  # an even one with more columns is a table
        and len(kinds) <= max(_MOST_KINDS * len(links), 1)
        and all(kind.replace("-", "").replace("_", "").replace(" ", "").isalpha() for kind in kinds)
        and not kinds & (sources | targets)
        and not any("," in cell or ";" in cell for cell in sources | targets)
        and any(not is_number(name) for name in sources & targets)
    )


def _has_stray_targets(source: Source, tabs: bool) -> bool:
    """Whether the cells after the third never name a node, as a table's remarks would not."""
    rows = [_cells(line, tabs) for line in source.head]
    later = {cell for cells in rows for cell in cells[3:]}
    return bool(later) and later.isdisjoint(cell for cells in rows for cell in cells[0:3:2])


def read(source: Source) -> EdgeList:
    collector, tabs = Collector(source), b"\t" in source.utf8
    listed: set[tuple[str, ...]] = set()
    for line, text in source.lines():
        cells = [] if text.startswith("# ") else _cells(text, tabs)
        if len(cells) == 2:
            raise InputError(f"line {line}: an interaction lacks its target")
        for node in cells[:1] + cells[2:]:
            collector.nodes.setdefault(node, {})
        for target in cells[2:]:  # only another kind of interaction makes a parallel edge
            ends = (cells[0], target) if source.wanted.directed else sorted((cells[0], target))
            if (interaction := (cells[1], *ends)) not in listed:
                collector.edge(cells[0], target, line, {"interaction": cells[1]})
                listed.add(interaction)
    if source.suffix != ".sif" and source.hints.format is None and _has_stray_targets(source, tabs):
        source.assume(
            "read as SIF, with several targets on a line; if only the third cell is one, "
            "pass --src 0 --dst 2"
        )
    source.notes.append("SIF: the middle column is the kind of interaction")
    return collector.finish(False)

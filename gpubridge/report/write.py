"""`write_report`, which loads Matplotlib only when it is called."""

import os
from pathlib import Path
from typing import Any, Unpack

from gpubridge.errors import InputError
from gpubridge.io import as_graph
from gpubridge.io.atomic import check_writable, replacing
from gpubridge.measures.paths import GraphOptions, PathOptions
from gpubridge.report.study import make_study


def write_report(
    graph: Any,
    path: str | os.PathLike[str],
    partition: Any = None,
    *,
    title: str | None = None,
    **options: Unpack[PathOptions],
) -> None:
    """Write one HTML page, which works offline, of a network's bridges against its communities.

    `partition` is anything that `global_indicator` takes; by default, Louvain's. The other
    keywords are those of `bridgeness`. With `checkpoint`, the edges' run saves to that name plus
    ".edges".
    """
    from gpubridge.report.page import render

    check_writable(Path(path))
    given: Any = options
    reading = {key: given.pop(key) for key in GraphOptions.__optional_keys__ & given.keys()}
    loaded = as_graph(graph, **reading)
    if not loaded.n_nodes:
        raise InputError("the graph has no nodes, so there is nothing to report")
    origin = (
        f"taken from {Path(partition).name}" if isinstance(partition, str | os.PathLike) else None
    )
    name = Path(graph).name if isinstance(graph, str | os.PathLike) else "your network"
    page = render(make_study(loaded, partition, origin, options), title or name)
    with replacing(Path(path)) as file:
        file.write(page.encode())

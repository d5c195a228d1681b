"""Write a frame of scores in the format that the file's extension names."""

import contextlib
import functools
import gzip
import os
from pathlib import Path
from typing import Any

import pandas as pd

from gpubridge.errors import InputError
from gpubridge.graph.core import Frame, Graph, on_host
from gpubridge.io.atomic import check_writable, replacing
from gpubridge.io.formats import WRITERS, writer_for


def holds_network(suffix: str) -> bool:
    return getattr(writer_for(suffix), "HOLDS_NETWORK", False)


def check_output(path: Path) -> str:
    """The extension that names the format, if the file can be written."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in WRITERS:
        raise InputError(f"can't write {path}: its extension must be one of {', '.join(WRITERS)}")
    check_writable(path)
    return suffix


def write_scores(scores: Frame, path: str | os.PathLike[str], graph: Graph | None = None) -> None:
    """Write a result to a file, whole or not at all.

    Parameters
    ----------
    scores : DataFrame
        A result for nodes or for edges.
    path : path
        Its extension names the format: .csv, .tsv, .json, .parquet or .xlsx for a table, and
        .gexf or .graphml for the network with the scores on it. A further .gz compresses.
    graph : Graph, optional
        The graph that the scores belong to, which the network formats need.

    Raises
    ------
    InputError
        If the extension is unknown, the folder is missing, or the format can't hold the scores.
    OSError
        If writing fails. An older file at `path` is then left as it was.

    Examples
    --------
    >>> import gpubridge as gb, pathlib
    >>> gb.write_scores(gb.betweenness([("a", "b"), ("b", "c")]), "scores.csv")
    >>> pathlib.Path("scores.csv").read_text().split()
    ['vertex,betweenness', 'a,0.0', 'b,1.0', 'c,0.0']
    """
    path = Path(path)
    suffix = check_output(path)
    write = writer_for(suffix).write
    if holds_network(suffix):
        if not isinstance(graph, Graph):
            raise InputError(f"writing {suffix} needs the Graph that the scores belong to")
        write = functools.partial(write, graph=on_host(graph))
    frame = scores if isinstance(scores, pd.DataFrame) else scores.to_pandas()
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(replacing(path))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
        write(frame, file)

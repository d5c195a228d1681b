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
    """Write a result as CSV, TSV, JSON, Parquet or xlsx, or onto `graph` as GEXF or GraphML.

    The extension names the format, and a further `.gz` compresses it. The file is written whole
    or not at all.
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

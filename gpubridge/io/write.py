"""Write a frame of scores in the format that the file's extension names."""

import contextlib
import csv
import gzip
import io
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from gpubridge.arrays import Frame
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph
from gpubridge.io.atomic import check_writable, replacing
from gpubridge.io.write_xlsx import write_xlsx
from gpubridge.io.write_xml import write_gexf, write_graphml


def _write_delimited(frame: pd.DataFrame, file: BinaryIO, delimiter: str) -> None:
    # Quote all text if some label would otherwise pass for a comment, or break its line.
    texts = (frame[name].astype(str) for name in frame if frame[name].dtype.kind == "O")
    delicate = any(column.str.contains(r"^[\s#%/]|\r|\s$").any() for column in texts)
    quoting: Any = csv.QUOTE_NONNUMERIC if delicate else csv.QUOTE_MINIMAL
    frame.to_csv(file, sep=delimiter, index=False, quoting=quoting, lineterminator="\n")


def _write_json(frame: pd.DataFrame, file: BinaryIO) -> None:
    text = io.TextIOWrapper(file, "utf-8")
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    text.write("[")
    for at, row in enumerate(rows):
        record = json.dumps(
            dict(zip(frame.columns, row, strict=True)), ensure_ascii=False, default=str
        )
        text.write(f"{',' if at else ''}\n{record}")
    text.write("\n]\n")
    text.detach()


def _write_parquet(frame: pd.DataFrame, file: BinaryIO) -> None:
    mixed = {name: str for name in frame if frame[name].dtype == object}  # a column has one type
    frame.astype(mixed).to_parquet(file, index=False)


_TABLES: dict[str, Callable[[pd.DataFrame, BinaryIO], None]] = {
    ".csv": lambda frame, file: _write_delimited(frame, file, ","),
    ".tsv": lambda frame, file: _write_delimited(frame, file, "\t"),
    ".json": _write_json,
    ".parquet": _write_parquet,
    ".xlsx": write_xlsx,
}
_NETWORKS = {".gexf": write_gexf, ".graphml": write_graphml}


def holds_network(suffix: str) -> bool:
    return suffix in _NETWORKS


def check_output(path: Path) -> str:
    """The extension that names the format, if the file can be written."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    known = [*_TABLES, *_NETWORKS]
    if suffix not in known:
        raise InputError(f"can't write {path}: its extension must be one of {', '.join(known)}")
    check_writable(path)
    return suffix


def write_scores(scores: Frame, path: str | os.PathLike[str], graph: Graph | None = None) -> None:
    """Write a result as CSV, TSV, JSON, Parquet or xlsx, or onto `graph` as GEXF or GraphML.

    The extension names the format, and a further `.gz` compresses it. The file is written whole
    or not at all.
    """
    path = Path(path)
    suffix = check_output(path)
    if suffix in _NETWORKS and not isinstance(graph, Graph):
        raise InputError(f"writing {suffix} needs the Graph that the scores belong to")
    frame = scores if isinstance(scores, pd.DataFrame) else scores.to_pandas()
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(replacing(path))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
        if graph is not None and suffix in _NETWORKS:
            _NETWORKS[suffix](graph, frame, file)
        else:
            _TABLES[suffix](frame, file)

"""Read graphs from files, and write scores to them."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from gpubridge.errors import InputError, InputWarning
from gpubridge.graph.core import Graph
from gpubridge.graph.edge_list import Column, Wanted, build
from gpubridge.io.formats import reader_for
from gpubridge.io.source import Hints, Source


def read_graph(
    path: str | os.PathLike[str],
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | None = None,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Graph:
    """Read a graph from a file, plain or compressed, or from standard input if `path` is "-".

    The content decides the format. The first five keywords are those of `as_graph`. The others
    settle a file that can be read in more than one way; an error or a warning names the one needed.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    wanted = Wanted(src, dst, weight, directed)
    hints = Hints(format, encoding, delimiter, header, comment, decimal, sheet)
    with opened(path, wanted, hints) as source:
        edges = reader_for(source)(source)
        edges.notes += source.notes + source.assumptions
        return build(edges, wanted, nodes)


@contextlib.contextmanager
def opened(path: str | os.PathLike[str], wanted: Wanted, hints: Hints) -> Iterator[Source]:
    """Load a file, put its name before any error, and warn of what was assumed."""
    path = os.fspath(path)
    name = "standard input" if path == "-" else path
    try:
        source = Source.load(path, wanted, hints)
        yield source
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for assumption in source.assumptions:
        warnings.warn(f"{name}: {assumption}", InputWarning, stacklevel=4)

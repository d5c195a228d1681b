"""The two ways in: `as_graph` for anything, and `read_graph` for a file."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from gpubridge.errors import InputError, InputWarning
from gpubridge.graph.adapters import adapt
from gpubridge.graph.core import Graph
from gpubridge.graph.edge_list import Column, Wanted, build
from gpubridge.io.formats import reader_for
from gpubridge.io.source import Hints, Source


def as_graph(
    graph: Any,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | None = None,
) -> Graph:
    """Make a `Graph` from an edge frame, another library's graph, a matrix, pairs or a path.

    `src`, `dst` and `weight` are column names or positions from 0; `weight` may also name an edge
    attribute, and "weight" names a matrix's own values. Weights are used only when asked for.
    Unless `directed` says otherwise, a table is undirected, and a matrix is if it is symmetric.
    `nodes` lists nodes that may have no edge.
    """
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes)
    return adapt(graph, Wanted(src, dst, weight, directed), nodes)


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

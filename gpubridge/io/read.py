"""The two ways in: `as_graph` for anything, and `read_graph` for a file."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from gpubridge.docstrings import documented
from gpubridge.errors import InputError, InputWarning
from gpubridge.graph.adapters import adapt
from gpubridge.graph.core import Column, Graph
from gpubridge.graph.edge_list import Wanted, build
from gpubridge.io.formats import reader_for
from gpubridge.io.source import Hints, Source


@documented
def as_graph(
    graph: Any,
    *,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    directed: bool | None = None,
    nodes: Iterable[Any] | None = None,
) -> Graph:
    """Make a `Graph`. Do it once if you will use the graph again, and name its weight then.

    Self-loops go, and parallel edges merge: the least length counts, and strengths add up. An edge
    table's nodes are sorted, so that a seed draws the same sample whatever the order of its rows.

    Parameters
    ----------
    graph : edge table, graph, matrix or path
        A pandas, Polars, Arrow or cudf frame; a list of pairs, or an (m, 2) NumPy or CuPy array;
        a NetworkX, igraph or cuGraph graph; a SciPy sparse matrix; a path, for `read_graph`; or a
        `Graph`. Where a graph's edge lacks the weight, it weighs 1.
    $reading

    Returns
    -------
    Graph
        Its arrays stay on the GPU if the input's are there.

    Raises
    ------
    $input_error

    Examples
    --------
    >>> import gpubridge as gb
    >>> gb.as_graph([("a", "b", 2.5), ("b", "c", 1.0)], weight="weight")
    <Graph: 3 nodes, 2 edges, undirected, weighted>
    """
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph, src=src, dst=dst, weight=weight, directed=directed, nodes=nodes)
    return adapt(graph, Wanted(src, dst, weight, directed), nodes)


@documented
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
    """Read a graph from a file, plain or compressed. The content decides the format.

    The keywords from `format` on settle a file that can be read in more than one way. An error or
    a warning names the one that is needed.

    Parameters
    ----------
    path : path
        Or "-" for standard input.
    $reading
    format : str, optional
        Such as "edges" or "matrix". An unknown name's error lists them all.
    encoding : str, optional
        For text that is not UTF-8, -16 or -32. The guess is cp1252.
    delimiter : str, optional
        One character, "tab" or "space".
    header : bool, optional
        Whether the first row names the columns.
    comment : str, optional
        What starts a comment line; "" for nothing. By default "#", "%" and "//".
    decimal : {".", ","}, optional
        The decimal mark.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.

    Returns
    -------
    Graph
        Its ``notes`` say what was merged, dropped or assumed.

    Raises
    ------
    InputError
        If the file is malformed, ambiguous or past a limit. The message names the line.
    OSError
        If it can't be opened.

    Warns
    -----
    InputWarning
        For each guess.

    Examples
    --------
    >>> import gpubridge as gb, pathlib
    >>> _ = pathlib.Path("roads.csv").write_text("from;to;km\\nA;B;1,5\\nB;C;2\\n")
    >>> gb.read_graph("roads.csv", weight="km").edges()
      src dst  weight
    0   A   B     1.5
    1   B   C     2.0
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

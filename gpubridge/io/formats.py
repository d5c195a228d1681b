"""The table of formats, and which of them a file has."""

import importlib
from collections.abc import Callable
from types import ModuleType

from gpubridge.checks import one_of
from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.source import Source

# Each format's module in readers/. The first that matches reads the file, so those that are not
# text come first, and those without a signature last.
READERS = {
    "parquet": "parquet",
    "xlsx": "xlsx",
    "gexf": "gexf",
    "graphml": "graphml",
    "mtx": "matrix_market",
    "konect": "konect",
    "pajek": "pajek",
    "dimacs": "dimacs",
    "gml": "gml",
    "json": "node_link",
    "metis": "metis",
    "sif": "sif",
    "edges": "table",
    "matrix": "table",
}

# The extensions that can be written. Each has a module of its name in writers/.
WRITERS = (".csv", ".tsv", ".json", ".parquet", ".xlsx", ".gexf", ".graphml")

_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook; save it as .xlsx or CSV",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


def _reader(name: str) -> ModuleType:
    return importlib.import_module(f"gpubridge.io.readers.{READERS[name]}")


def detect(source: Source) -> str:
    for magic, kind in _OTHER_FILES.items():
        if source.raw.startswith(magic):
            raise InputError(f"this is {kind}")
    return next(name for name in READERS if _reader(name).matches(source))


def reader_for(source: Source) -> Callable[[Source], EdgeList]:
    name = one_of("format", source.hints.format or detect(source), READERS)
    reader = _reader(name)
    names_ends = source.wanted.src is not None or source.wanted.dst is not None
    if names_ends and not getattr(reader, "HAS_COLUMNS", False):
        raise InputError(f"a {name} file has no columns to choose with --src and --dst")
    return reader.read


def writer_for(suffix: str) -> ModuleType:
    return importlib.import_module(f"gpubridge.io.writers{suffix}")

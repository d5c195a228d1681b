"""Tell a file's format from its content. Each format is a module with `read(source)`."""

import importlib
import re
from collections.abc import Callable

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io import metis, sif
from gpubridge.io.source import Source
from gpubridge.io.unpack import is_workbook

_MODULES = {
    "edges": "table", "matrix": "table", "parquet": "parquet", "xlsx": "xlsx", "json": "node_link",
    "gml": "gml", "graphml": "graphml", "gexf": "gexf", "pajek": "pajek", "mtx": "matrix_market",
    "metis": "metis", "dimacs": "dimacs", "konect": "konect", "sif": "sif",
}  # fmt: skip
FORMATS = tuple(_MODULES)
_WITH_COLUMNS = ("edges", "parquet", "xlsx", "json")

# Matched against the first lines, stripped and without blank ones.
_SIGNATURES = {
    "mtx": r"(?i)%+\s*MatrixMarket\b",
    "konect": r"%\s*(sym|asym|bip)\b",
    "pajek": r"(?i)(?:[%#].*\n)*\*(vertices|network)\b",
    "dimacs": r"(?:c(?:\s.*)?\n|c[^\s\w].*\n)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    "gml": r'(?i)(?:#.*\n|\w+\s+(?:"[^"]*"|[-+.\d]+)\s+){0,50}+graph\s*\[',
    "json": r'\{\s*["}]|\[\s*(\{\s*"|\[|\]\s*$)',
}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook; save it as .xlsx or CSV",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


def reader_for(source: Source) -> Callable[[Source], EdgeList]:
    name = source.hints.format or detect(source)
    if name not in _MODULES:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {name!r}")
    if name not in _WITH_COLUMNS and (
        source.wanted.src is not None or source.wanted.dst is not None
    ):
        raise InputError(f"a {name} file has no columns to choose with --src and --dst")
    return importlib.import_module(f"gpubridge.io.{_MODULES[name]}").read


def detect(source: Source) -> str:
    if source.raw.startswith(b"PAR1") and b"\0" in source.raw:  # PAR1 is also a gene
        return "parquet"
    if is_workbook(source.raw):
        return "xlsx"
    for magic, kind in _OTHER_FILES.items():
        if source.raw.startswith(magic):
            raise InputError(f"this is {kind}")
    top = "\n".join(line for line in source.head if line)
    if re.match(r"<(\?xml|!--|!DOCTYPE|html|(\w+:)?(graphml|gexf)\b)", top, re.IGNORECASE):
        root = re.search(r"<(?:\w+:)?(gexf|graphml)\b", re.sub(r"(?s)<!--.*?(-->|\Z)", "", top))
        return root[1] if root else "graphml"
    for name, signature in _SIGNATURES.items():
        if re.match(signature, top):
            return name
    if source.suffix == ".json" and re.search(
        r"(?m)^[{\[]", top
    ):  # malformed, so let its reader say where
        return "json"
    says_table = (
        source.wanted.src is not None or source.hints.delimiter or source.hints.header is not None
    )
    if not says_table:
        for name, module in (("metis", metis), ("sif", sif)):
            if module.matches(source):
                return name
    return "edges"

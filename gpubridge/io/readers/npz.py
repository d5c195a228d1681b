"""NumPy's .npz: named arrays, which may be the parts of a sparse matrix."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.named_arrays import read_among
from gpubridge.io.readers import npy
from gpubridge.io.source import Source
from gpubridge.io.unpack import check_expansion, is_npz, refusing_damage

HAS_COLUMNS = True
# What each of SciPy's sparse formats is made from, beside its data and its shape.
_PARTS = {
    **dict.fromkeys(("csr", "csc", "bsr"), ("indices", "indptr")),
    "coo": ("row", "col"),
    "dia": ("offsets",),
}


def matches(source: Source) -> bool:
    return is_npz(source.raw)


def read(source: Source) -> EdgeList:
    arrays: dict[str, Any] = {}
    with refusing_damage(), zipfile.ZipFile(io.BytesIO(source.raw)) as archive:
        check_expansion(len(source.raw), sum(item.file_size for item in archive.infolist()))
        names = archive.namelist()
        for name in names:
            try:
                arrays[name.removesuffix(".npy")] = npy.load(archive.read(name))
            except npy.PickledError:  # beside a graph, these are mostly names of classes
                if len(names) == 1:
                    raise
    if len(arrays) < len(names):
        source.notes.append("left its pickled arrays unread")
    for prefix in [name.removesuffix("shape") for name in arrays if name.endswith("shape")]:
        if (matrix := _sparse(arrays, prefix, source)) is not None:
            arrays[re.sub(r"[._]$", "", prefix) or "matrix"] = matrix
    return read_among(arrays, source)


def _sparse(arrays: dict[str, Any], prefix: str, source: Source) -> Any:
    """Takes its parts out of `arrays`. Data sets put a prefix on them, as in adj_indptr."""
    import scipy.sparse

    usual = "coo" if prefix + "row" in arrays else "csr"
    kind = str(arrays.get(prefix + "format", usual))
    if kind == "coo" and np.ndim(arrays.get(prefix + "coords", 0)) == 2 == len(
        arrays[prefix + "coords"]
    ):
        arrays[prefix + "row"], arrays[prefix + "col"] = arrays.pop(prefix + "coords")
    needed = [prefix + part for part in ("data", "shape", *_PARTS.get(kind, ("?",)))]
    if not all(name in arrays for name in needed):
        return None
    data, shape, *places = (arrays.pop(name) for name in needed)
    for name in ("format", "_is_array"):
        arrays.pop(prefix + name, None)
    try:
        n_rows, n_columns = map(int, shape)
        source.check_claim(None, max(n_rows, n_columns))
        parts = (data, tuple(places)) if kind == "coo" else (data, *places)
        matrix = getattr(scipy.sparse, f"{kind}_array")(parts, shape=(n_rows, n_columns))
        if hasattr(matrix, "check_format"):  # or a stray index would corrupt memory
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, ZeroDivisionError) as error:
        raise InputError(f"its sparse matrix is damaged ({error})") from None
    return matrix

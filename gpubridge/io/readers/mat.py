"""MATLAB's .mat, versions 5 to 7, through SciPy."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpubridge.errors import InputError, silenced
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.mat_elements import Checker
from gpubridge.io.parsing.named_arrays import read_among
from gpubridge.io.source import Source

HAS_COLUMNS = True
_DAMAGE = (ValueError, TypeError, OSError, LookupError, ArithmeticError, struct.error, zlib.error)


def matches(source: Source) -> bool:
    return source.raw[124:128] in (b"\0\1IM", b"\1\0MI")


def read(source: Source) -> EdgeList:
    import scipy.io

    try:
        plain = io.BytesIO(Checker(source.raw).plain_file())
        with silenced():  # of repeated names
            variables = scipy.io.loadmat(plain)
        arrays = dict(
            pair for name, value in variables.items() for pair in _arrays(name, value, source)
        )
    except InputError:
        raise
    except (*_DAMAGE, scipy.io.matlab.MatReadError) as error:
        raise InputError(f"the MATLAB data is cut off or damaged ({error})") from None
    return read_among(arrays, source)


def _arrays(name: str, value: Any, source: Source) -> Iterator[tuple[str, Any]]:
    """Also those in a struct, as SuiteSparse's Problem.A is."""
    if hasattr(value, "tocsc"):
        source.check_claim(None, max(value.shape))
        if hasattr(value, "check_format"):  # or a stray index would corrupt memory
            value.check_format(full_check=True)
        yield name, value
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value.flat[0][field], source)
    elif value.dtype.kind in "biuf":
        yield name, value.astype(value.dtype.newbyteorder("="), copy=False)

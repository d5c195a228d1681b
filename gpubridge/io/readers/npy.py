"""NumPy's .npy. An array of objects is a pickle, and is never loaded."""

import io
import math
import tokenize

import numpy as np
from numpy.lib import format as npy_format

from gpubridge.errors import InputError, silenced
from gpubridge.graph.edge_list import EdgeList
from gpubridge.graph.frames import from_array
from gpubridge.io.source import Source

HAS_COLUMNS = True
_DAMAGE = (ValueError, TypeError, SyntaxError, OverflowError, LookupError, tokenize.TokenError)


class PickledError(InputError):
    """The array holds Python objects."""


def matches(source: Source) -> bool:
    return source.raw.startswith(b"\x93NUMPY")


def read(source: Source) -> EdgeList:
    return from_array(load(source.raw), source.wanted)


def load(data: bytes) -> np.ndarray:
    """The header's shape is checked against the file before anything is allocated."""
    stream = io.BytesIO(data)
    try:
        major, _ = npy_format.read_magic(stream)
        reader = (
            npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        )
        with silenced():  # that Python 2 wrote it
            shape, is_fortran, dtype = reader(stream)
        if dtype.hasobject:
            raise PickledError(
                "it holds pickled Python objects, which could run any code; save numbers or text instead"
            )
        if not dtype.itemsize or min(shape, default=0) < 0 or max(shape, default=0) > len(data):
            raise ValueError(f"it claims the shape {shape}")
        flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
        array = flat.reshape(shape, order="F" if is_fortran else "C")
        array = array.astype(dtype.newbyteorder("="), copy=False)
        return _checked_text(array)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the NumPy array is cut off or damaged ({error})") from None


def _checked_text(array: np.ndarray) -> np.ndarray:
    for part in [array[name] for name in array.dtype.names or ()] or [array]:
        if part.dtype.kind == "V" or (part.ndim != array.ndim):
            raise ValueError("it has nested or raw fields")
        if part.dtype.kind == "U":
            np.ascontiguousarray(part).tobytes().decode(
                "utf-32-le" if np.little_endian else "utf-32-be"
            )
    return np.char.decode(array, "utf-8") if array.dtype.kind == "S" else array

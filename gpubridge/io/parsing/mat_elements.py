"""Check a MATLAB 5 file's structure. SciPy trusts its sizes and types, and can crash on wrong ones."""

import math
import struct
import zlib
from collections.abc import Iterator

from gpubridge.io.source import MAX_DEPTH
from gpubridge.io.unpack import check_expansion

_HEADER_BYTES, _CHUNK = 128, 1 << 22
_MATRIX, _COMPRESSED, _INT32 = 14, 15, 5
_OF_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_OF_TEXT = {16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_IS_COMPLEX = 0x800


class Checker:
    """Its methods raise ValueError at a fault."""

    def __init__(self, data: bytes) -> None:
        self._data, self._expanded = data, 0
        self._order = "<" if data[126:128] == b"IM" else ">"

    def plain_file(self) -> bytes:
        """The file without compression, and without objects and function handles."""
        kept = [self._data[:_HEADER_BYTES]]
        for kind, body in self._elements(memoryview(self._data)[_HEADER_BYTES:], padded=False):
            if kind == _COMPRESSED:
                kind, body = next(self._elements(self._inflated(body)), (0, body))
            if self._is_plain(kind, body, 0):
                kept += [struct.pack(f"{self._order}II", _MATRIX, len(body)), bytes(body)]
        return b"".join(kept)

    def _inflated(self, body: memoryview) -> memoryview:
        inflater, pieces, rest = zlib.decompressobj(), [], bytes(body)
        while piece := inflater.decompress(rest, _CHUNK):
            self._expanded += len(piece)
            check_expansion(len(self._data), self._expanded)
            pieces.append(piece)
            rest = inflater.unconsumed_tail
        return memoryview(b"".join(pieces))

    def _elements(self, data: memoryview, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            start, after = at + 8, at + 8 + size + (-size % 8 if padded else 0)
            if kind >> 16:  # a small element, whose data fill the tag's second half
                kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if start + size > min(len(data), after):
                raise ValueError("an element runs past its end")
            yield kind, data[start : start + size]
            at = after

    def _numbers(self, body: memoryview) -> tuple[int, ...]:
        return struct.unpack_from(f"{self._order}{len(body) // 4}i", body)

    def _is_plain(self, kind: int, body: memoryview, depth: int) -> bool:
        if kind != _MATRIX:
            raise ValueError("expected an array")
        if depth > MAX_DEPTH:
            raise ValueError(f"nested past the limit of {MAX_DEPTH} levels")
        if not len(body):
            return depth > 0
        (_, flags), (shape_kind, shape), _name, *parts = self._elements(body)
        word, _ = self._numbers(flags)
        array_class = word & 0xFF
        if array_class not in (_CELL, _STRUCT) and not _CHAR <= array_class <= _LAST_NUMERIC:
            return False
        sizes = self._numbers(shape)
        if shape_kind != _INT32 or not 2 <= len(sizes) <= 32 or min(sizes) < 0:
            raise ValueError("an array has no proper shape")
        if array_class in (_CELL, _STRUCT):
            return self._holds_plain(array_class, math.prod(sizes), parts, depth)
        n_parts = (3 if array_class == _SPARSE else 1) + bool(word & _IS_COMPLEX)
        allowed = _OF_NUMBERS | _OF_TEXT if array_class == _CHAR else _OF_NUMBERS
        if len(parts) != n_parts or not all(kind in allowed for kind, _ in parts):
            raise ValueError("an array's data are missing or of no known type")
        if array_class != _SPARSE and math.prod(sizes) > len(parts[0][1]):
            raise ValueError("an array is larger than its data")
        return True

    def _holds_plain(
        self, array_class: int, count: int, parts: list[tuple[int, memoryview]], depth: int
    ) -> bool:
        if array_class == _STRUCT:
            (_, name_length), (_, field_names), *parts = parts
            (length,) = self._numbers(name_length)
            if length <= 0 or not len(field_names):
                return False
            count *= len(field_names) // length
        if count != len(parts):
            raise ValueError("a cell or struct has too few or too many members")
        return all(self._is_plain(kind, body, depth + 1) for kind, body in parts)

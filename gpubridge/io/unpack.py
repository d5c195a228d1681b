"""Undo compression and single-file archives, within limits. Content decides, not the name."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from gpubridge.errors import InputError
from gpubridge.machine import format_size

FREE_BYTES = 128 * 10**6  # anything may expand to this; past it, the ratio applies
MAX_RATIO = 100
MAX_BYTES = 16 * 10**9
_MAX_LAYERS = 3
_CHUNK = 1 << 22

_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_NOT_A_GRAPH = re.compile(r"(?i)^(\.|readme|licen[cs]e|meta\.|ent\.|rel\.)")


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > min(max(FREE_BYTES, MAX_RATIO * packed), MAX_BYTES):
        raise InputError(
            f"it expands past the limit ({format_size(FREE_BYTES)} or {MAX_RATIO} times its size, and "
            f"{format_size(MAX_BYTES)} at most); if you trust it, decompress it first"
        )


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook." in data


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """The innermost content and its name."""
    size = len(data)
    for _ in range(_MAX_LAYERS + 1):
        try:
            inner = _open_layer(data, name, size)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"the compressed data is cut off or damaged ({error})") from None
        if inner is None:
            return data, name
        data, name = inner
    raise InputError(f"it is packed more than {_MAX_LAYERS} layers deep")


def _open_layer(data: bytes, name: str, outer_size: int) -> tuple[bytes, str] | None:
    packed = io.BytesIO(data)

    def read_all(stream: Any) -> bytes:
        whole = io.BytesIO()
        while chunk := stream.read(_CHUNK):
            whole.write(chunk)
            check_expansion(outer_size * packed.tell() // len(data), whole.tell())
        return whole.getvalue()

    for magic, opener in _STREAMS.items():
        if re.match(magic, data):
            return read_all(opener(packed)), re.sub(r"(?i)\.(gz|bz2|xz|zst)$", "", name)
    if data.startswith(b"PK\x03\x04") and not is_workbook(data):
        with zipfile.ZipFile(packed) as archive:
            files = [item.filename for item in archive.infolist() if not item.is_dir()]
            member = _only_graph(files)
            check_expansion(outer_size, archive.getinfo(member).file_size)
            return read_all(archive.open(member)), member
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        with tarfile.open(fileobj=packed, mode="r:") as tar:
            member = _only_graph([item.name for item in tar if item.isfile()])
            return read_all(tar.extractfile(member)), member
    return None


def _only_graph(members: list[str]) -> str:
    graphs = [member for member in members if not _NOT_A_GRAPH.match(PurePosixPath(member).name)]
    if len(graphs) != 1:
        raise InputError(
            f"the archive holds {len(graphs)} files ({', '.join(graphs[:5])}); extract the graph"
        )
    return graphs[0]

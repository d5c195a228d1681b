"""A run's state on disk. docs/scale.md describes the format, which every release must still read."""

import hashlib
import json
import logging
import os
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpubridge.arrays import Array, to_host
from gpubridge.errors import CheckpointError
from gpubridge.graph.core import Graph, on_host
from gpubridge.io import atomic

MAGIC = b"gpubridge checkpoint\n"
VERSION = 1
_PREFIX = struct.Struct("<II")  # the version, and the length of the JSON header
_CHECKSUM = struct.Struct("<I")

logger = logging.getLogger("gpubridge")


@dataclass
class State:
    order: np.ndarray  # the sources, as drawn
    goal: int  # how many of them are wanted so far
    done: np.ndarray  # by node
    sums: Array
    backend: str


def digest(*arrays: np.ndarray) -> str:
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return hashed.hexdigest()


def fingerprint(graph: Graph, invert: bool) -> str:
    """The same for the same graph, whatever its row order and wherever it lives."""
    graph = on_host(graph)
    ends = np.stack([graph._src, graph._dst]).astype(np.int32)
    labels = "\0".join(map(str, graph.nodes.tolist())).encode(errors="backslashreplace")
    parts: list[np.ndarray] = [
        np.array([graph.n_nodes, graph.n_edges, graph.directed], np.int64),
        np.frombuffer(labels, np.uint8),
    ]
    parts.append(ends if graph.directed else np.sort(ends, axis=0))
    if graph._lengths is not None:
        parts.append(graph._lengths)
    if invert and graph._strengths is not None:  # a GPU adds them in any order, so round the sums
        parts.append((graph._strengths.view(np.uint64) + np.uint64(1 << 19)) >> np.uint64(20))
    return digest(*parts)


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], graph: str, options: dict[str, Any]) -> None:
        self._path, self._graph, self._options = Path(path), graph, options
        self._has_saved = self._has_warned = False

    def load(self) -> State | None:
        if not self._path.exists():
            atomic.check_writable(self._path)
            return None
        if not self._path.is_file():
            raise self._refuse("it is not a file")
        with self._path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise self._refuse("it is damaged, or is not a checkpoint")
            data = memoryview(file.read())
        try:
            state = self._decode(data)
        except CheckpointError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, struct.error):
            raise self._refuse("it is damaged") from None
        self._has_saved = True
        atomic.remove_leftovers(self._path)
        return state

    def save(self, state: State) -> None:
        """Only the first save must succeed. Later, a full disk is no reason to throw a run away."""
        sums = to_host(state.sums).astype("<f8", copy=False)
        header = json.dumps({
            "graph": self._graph, "options": self._options, "nodes": len(state.done),
            "sources": len(state.order), "goal": state.goal, "shape": sums.shape, "backend": state.backend,
        }).encode()  # fmt: skip
        parts: list[Any] = [
            _PREFIX.pack(VERSION, len(header)),
            header,
            state.order.astype("<i4"),
            np.packbits(state.done),
            sums.ravel(),
        ]
        try:
            with atomic.replacing(self._path) as file:
                file.write(MAGIC)
                checksum = 0
                for part in parts:
                    file.write(part)
                    checksum = zlib.crc32(part, checksum)
                file.write(_CHECKSUM.pack(checksum))
        except OSError as error:
            if not self._has_saved:
                raise
            if not self._has_warned:
                logger.warning(
                    "can't update the checkpoint %s (%s); the last one stands, and the run goes on",
                    self._path,
                    error.strerror,
                )
            self._has_warned = True
        self._has_saved = True

    def _decode(self, data: memoryview) -> State:
        version, header_size = _PREFIX.unpack_from(data)
        body = data[: -_CHECKSUM.size]
        if version != VERSION:
            raise self._refuse(f"it is damaged, or has format {version} from a newer gpubridge")
        if (zlib.crc32(body),) != _CHECKSUM.unpack(data[len(body) :]):
            raise self._refuse("it is damaged")
        at = _PREFIX.size + header_size
        header = json.loads(bytes(body[_PREFIX.size : at]))
        if header["graph"] != self._graph:
            raise self._refuse("it belongs to another graph")
        if changed := [
            name for name, value in self._options.items() if header["options"].get(name) != value
        ]:
            raise self._refuse(f"it was made with other options ({', '.join(changed)})")
        order = np.frombuffer(body, "<i4", header["sources"], at)
        bits = np.frombuffer(body, np.uint8, -(-header["nodes"] // 8), at + order.nbytes)
        sums = np.frombuffer(body[at + order.nbytes + bits.nbytes :], "<f8").reshape(
            header["shape"]
        )
        done = np.unpackbits(bits, count=header["nodes"]).astype(bool)
        return State(
            order.astype(np.int64), header["goal"], done, sums.astype(np.float64), header["backend"]
        )

    def _refuse(self, reason: str) -> CheckpointError:
        return CheckpointError(
            f"can't resume from {self._path}: {reason}; it was left as it is, so name another file or delete it"
        )

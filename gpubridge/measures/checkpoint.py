"""A run's state on disk. docs/internals/checkpoints.md has the format, which every release must still read."""

import hashlib
import json
import logging
import math
import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gpubridge.arrays import to_host
from gpubridge.engines import Work
from gpubridge.errors import CheckpointError
from gpubridge.graph.core import Graph, on_host
from gpubridge.io import atomic
from gpubridge.measures.state import PAIRS, SOURCES, PairSample, SourceSample, State

MAGIC = b"gpubridge checkpoint\n"
VERSION = 3
_PREFIX = struct.Struct("<II")  # the version, and the length of the JSON header
_CHECKSUM = struct.Struct("<I")
_LATER_OPTIONS = ("generator", "directed", "weight")  # older files lack them

logger = logging.getLogger("gpubridge")


def digest(*arrays: np.ndarray) -> str:
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return hashed.hexdigest()


def fingerprint(graph: Graph, invert: bool) -> str:
    """The same for the same graph, whatever its row order and wherever it lives."""
    graph = on_host(graph)
    ends = np.stack([graph.src, graph.dst]).astype(np.int32)
    labels = "\0".join(map(str, graph.nodes.tolist())).encode(errors="backslashreplace")
    parts: list[np.ndarray] = [
        np.array([graph.n_nodes, graph.n_edges, graph.directed], np.int64),
        np.frombuffer(labels, np.uint8),
    ]
    parts.append(ends if graph.directed else np.sort(ends, axis=0))
    if graph.lengths is not None:
        parts.append(graph.lengths)
    if invert and graph.strengths is not None:  # a GPU adds them in any order, so round the sums
        parts.append((graph.strengths.view(np.uint64) + np.uint64(1 << 19)) >> np.uint64(20))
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
        described, arrays = _encode(state)
        header = json.dumps({"graph": self._graph, "options": self._options, **described}).encode()
        parts = [_PREFIX.pack(VERSION, len(header)), header, *arrays]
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
        if not 1 <= version <= VERSION:
            raise self._refuse(f"it is damaged, or has format {version} from a newer gpubridge")
        if (zlib.crc32(body),) != _CHECKSUM.unpack(data[len(body) :]):
            raise self._refuse("it is damaged")
        at = _PREFIX.size + header_size
        header = json.loads(bytes(body[_PREFIX.size : at]))
        if version == 1:
            self._upgrade(header)
        self._check_same_run(header["graph"], header["options"])
        return _decode_state(header, _Reader(body[at:]))

    def _check_same_run(self, graph: str, options: dict[str, Any]) -> None:
        stated = {name: self._options.get(name) for name in _LATER_OPTIONS} | options
        changed = [name for name, value in self._options.items() if stated.get(name) != value]
        if graph != self._graph and not {"directed", "weight", "invert"} & set(changed):
            raise self._refuse(
                "it belongs to another graph, or to this one with another weight or direction"
            )
        if changed:
            names = dict.fromkeys("seed" if name == "generator" else name for name in changed)
            raise self._refuse(f"it was made with other options ({', '.join(names)})")

    def _upgrade(self, header: dict[str, Any]) -> None:
        """Format 1 knew only sources. A run that holds no pairs goes on without them."""
        header |= {"sampler": SOURCES, "pairs": None, "spread_only": True}
        if self._options.get("sampler") != PAIRS:
            header["options"]["sampler"] = self._options.get("sampler")

    def _refuse(self, reason: str) -> CheckpointError:
        return CheckpointError(
            f"can't resume from {self._path}: {reason}; it was left as it is, so name another file or delete it"
        )


def _encode(state: State) -> tuple[dict[str, Any], list[Any]]:
    """The header's fields, and the arrays that follow it."""
    header: dict[str, Any] = {
        "sampler": state.sampler,
        "backend": state.backend,
        "shape": state.sample.sums.shape,
        "sources": None,
        "pairs": None,
    }
    arrays: list[Any] = []
    if sources := state.sources:
        header |= {
            "nodes": len(sources.done),
            "sources": len(sources.order),
            "goal": sources.goal,
            "spread_only": sources.spread_only,
        }
        sums = to_host(sources.sums).astype("<f8", copy=False)
        arrays += [sources.order.astype("<i4"), np.packbits(sources.done), sums.ravel()]
    if pairs := state.pairs:
        sums = to_host(pairs.sums)
        crossed = np.flatnonzero(sums[:, 0])
        header["pairs"] = {
            "key": pairs.key,
            "goal": pairs.goal,
            "done": pairs.n_done,
            "work": pairs.work,
            "rows": len(crossed),
        }
        arrays += [crossed.astype("<i4"), sums[crossed].astype("<f8", copy=False).ravel()]
    return header, arrays


class _Reader:
    def __init__(self, data: memoryview) -> None:
        self._data = data

    def take(self, dtype: str, *shape: int) -> np.ndarray:
        array = np.frombuffer(self._data, dtype, math.prod(shape))
        self._data = self._data[array.nbytes :]
        return array.reshape(shape)


def _decode_state(header: dict[str, Any], reader: _Reader) -> State:
    state, (rows, columns) = State(header["sampler"], backend=header["backend"]), header["shape"]
    if header["sources"] is not None:
        order = reader.take("<i4", header["sources"]).astype(np.int64)
        bits = reader.take("u1", -(-header["nodes"] // 8))
        done = np.unpackbits(bits, count=header["nodes"]).astype(bool)
        sums = reader.take("<f8", rows, columns).astype(np.float64)
        state.sources = SourceSample(order, header["goal"], done, sums, header["spread_only"])
    if pairs := header["pairs"]:
        crossed, sums = reader.take("<i4", pairs["rows"]), np.zeros((rows, columns))
        sums[crossed] = reader.take("<f8", len(crossed), columns)
        work = Work(*pairs["work"])
        state.pairs = PairSample(pairs["key"], pairs["goal"], pairs["done"], sums, work)
    return state

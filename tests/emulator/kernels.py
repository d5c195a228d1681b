"""RawModule for the stand-in CuPy: g++ builds the source, and every launch is checked."""

import ctypes
import functools
import hashlib
import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from emulator import device
from emulator.arrays import arrays_at, ndarray

HERE = Path(__file__).parent
BUILDS = HERE.parents[1] / "build" / "emulator"
_COMMON = [
    "g++",
    "-std=c++17",
    "-O1",
    "-g1",
    "-fPIC",
    "-fno-strict-aliasing",
    "-ffp-contract=off",
    "-fcf-protection=none",
]
_SWITCH_AT_WRITES = ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]
_ADDRESS_SANITIZER = ["-fsanitize=address", "--param=asan-stack=0"]  # it does not know of fibres


def _run(*words):
    result = subprocess.run([*_COMMON, *map(str, words)], capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"g++ failed:\n{result.stderr[-3000:]}")


def kernel_names(code):
    return re.findall(r'extern "C" __global__ void __launch_bounds__\([\w, ]+\)\s+(\w+)\(', code)


def _described_structs(code):
    """C++ that spells out each struct that a kernel takes, after those that it holds."""
    code = re.sub("//.*", "", code)
    bodies = dict(re.findall(r"(?s)struct (\w+) \{(.*?)\n\};", code))
    lines = {}

    def describe(text):
        for name in re.findall(r"\w+", text):
            if name in bodies and name not in lines:
                describe(bodies[name])
                fields = [
                    f"SIMT_FIELD({name}, {f})" for f in re.findall(r"(\w+)[,;]", bodies[name])
                ]
                listed = ' + "," '.join(fields)
                lines[name] = f"SIMT_STRUCT({name}, {listed})"

    describe(" ".join(re.findall(r"__launch_bounds__\([\w, ]+\)\s+\w+\(([^)]*)\)", code)))
    return lines.values()


def _built(text, suffix, make):
    """A file made once for each text and version of the emulator, and never seen half written."""
    own = "".join((HERE / name).read_text() for name in ("simt.h", "simt.cpp", "kernels.py"))
    path = BUILDS / f"{hashlib.sha256((text + own).encode()).hexdigest()[:20]}{suffix}"
    if not path.exists():
        BUILDS.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILDS) as folder:
            output = Path(folder, path.name)
            make(Path(folder), output)
            output.replace(path)
    return path


def _scheduler():
    return _built("", ".o", lambda _, output: _run("-O2", "-c", HERE / "simt.cpp", "-o", output))


@functools.cache
def build(code, sanitize=False):
    exports = [f"SIMT_EXPORT({name})" for name in kernel_names(code)]
    text = "\n".join(['#include "simt.h"', code, *_described_structs(code), *exports])
    flags = _ADDRESS_SANITIZER if sanitize else _SWITCH_AT_WRITES

    def link(folder, output):
        source, compiled = folder / "kernels.cpp", folder / "kernels.o"
        source.write_text(text)
        _run(*flags, "-I", HERE, "-c", source, "-o", compiled)
        _run("-shared", "-Wl,-Bsymbolic", compiled, _scheduler(), "-o", output)

    library = _built(f"{text} {sanitize}", ".so", link)
    loaded = ctypes.CDLL(str(library))
    loaded.simt_launch.restype = ctypes.c_char_p
    loaded.simt_launch.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_uint] * 2 + [ctypes.c_ulonglong]
    return loaded


@functools.cache
def parameters(library, name):
    """For each a NumPy type, after a * for a pointer; or a struct's name, size and fields."""
    signature = getattr(library, f"simt_signature_{name}")
    signature.restype = ctypes.c_char_p
    return json.loads(signature())[:-1]


def _check_array(array, kind, where):
    if array.dtype != kind[1:] or not array._host.flags.c_contiguous:
        raise TypeError(f"{where} must be contiguous and of type {kind[1:]}, not {array.dtype}")


def _check_record(record, struct, where):
    fields = record.dtype.fields or {}
    layout = [(name, offset) for name, (_, offset) in fields.items()]
    declared = [(name, offset) for name, offset, _ in struct["fields"]]
    if (layout, record.dtype.itemsize) != (declared, struct["size"]):
        raise TypeError(f"{where} has the layout {layout}, but {struct['name']} has {declared}")
    for name, _, kind in struct["fields"]:
        value, place = record[name], f"{name} in {where}"
        if isinstance(kind, dict):
            _check_record(value, kind, place)
        elif value.dtype != ("u8" if kind[0] == "*" else kind):
            raise TypeError(f"{place} must be of type {kind}, not {value.dtype}")
        elif kind[0] == "*" and not arrays_at(int(value)):
            raise TypeError(f"{place} points to no array, or to one that was freed")
        elif kind[0] == "*":
            _check_array(arrays_at(int(value))[-1], kind, place)


def _by_value(argument, kind, where):
    """An array of the argument's bytes. CuPy would pass any of these mistakes to the driver."""
    if isinstance(kind, dict):
        if not isinstance(argument, np.ndarray) or argument.shape != (1,):
            raise TypeError(f"{where} must be a NumPy array of one record")
        _check_record(argument[0], kind, where)
        return argument
    if not kind.startswith("*"):
        if not isinstance(argument, np.generic) or argument.dtype != kind:
            raise TypeError(f"{where} must be a NumPy scalar of type {kind}, not {argument!r}")
        return np.array([argument])
    if not isinstance(argument, ndarray):
        raise TypeError(f"{where} must be a device array, not {type(argument).__name__}")
    _check_array(argument, kind, where)
    return np.array([argument._host.ctypes.data], np.uint64)


@device.record_methods("cupy.RawModule")
class RawModule:
    def __init__(self, *, code, options=()):
        self._code = code

    def get_function(self, name):
        return RawKernel(self._code, name)


class RawKernel:
    def __init__(self, code, name):
        self._code, self._name = code, name
        bound = re.search(rf"__launch_bounds__\((\w+)[\w, ]*\)\s+{name}\(", code)[1]
        self._max_threads = int(re.search(rf"constexpr int {bound} = (\d+)", code)[1])

    @device.recorded("cupy.RawKernel.__call__")
    def __call__(self, grid, block, args):
        gpu, name = device.current, self._name
        (blocks,), (threads,) = grid, block
        if not (
            type(blocks) is type(threads) is int and blocks > 0 and 0 < threads <= self._max_threads
        ):
            raise ValueError(f"{name}: bad launch shape {grid} x {block}")
        library = build(
            gpu.edit_source(self._code) if gpu.edit_source else self._code, gpu.sanitize
        )
        kinds = parameters(library, name)
        if len(args) != len(kinds):
            raise TypeError(f"{name} takes {len(kinds)} arguments, not {len(args)}")
        values = [
            _by_value(arg, kinds[at], f"argument {at} of {name}") for at, arg in enumerate(args)
        ]
        words = np.array([value.ctypes.data for value in values], np.uint64)
        gpu.launches[name] += 1
        seed = gpu.seed * 1_000_003 + gpu.launches.total()
        failure = library.simt_launch(
            getattr(library, f"simt_call_{name}"), words.ctypes.data, blocks, threads, seed
        )
        if failure:
            raise device.KernelFault(f"{name}: {failure.decode()}")

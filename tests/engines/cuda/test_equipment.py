"""The checks can fail: each of these mistakes must be caught."""

import contextlib
import re
import signal
from collections import namedtuple

import numpy as np
import pytest
from emulator import device, fake_cudf
from emulator import fake_cupy as cupy
from support.graphs import ROOT, python


@pytest.mark.parametrize(
    ("family", "old", "new"),
    [
        ("deep", "__syncthreads();  // the decision is made", ""),
        ("small_world", "__syncwarp();  // the hits are packed", ""),
        ("deep", "atomicAdd(&cursor.tail, 1u)", "cursor.tail++"),
        (
            "small_world",
            "atomicAdd(groups.queue_end, u64(__popc(joining)))",
            "(*groups.queue_end += __popc(joining)) - __popc(joining)",
        ),
        ("deep, balanced", "from_outward * by_line :", "from_outward * far :"),
        ("weighted, balanced", "along = distance - balance.margins[source]", "along = distance"),
    ],
    ids=[
        "removed barrier",
        "removed warp barrier",
        "missing atomic",
        "missing atomic across blocks",
        "credit to the wrong end",
        "credit without a margin",
    ],
)
def test_a_broken_kernel_fails_the_self_check(emulate, family, old, new):
    """In a process of its own, since a race may well end in a wild address."""
    code = f"""
import emulator
from gpubridge.engines.cuda import status
with emulator.emulated(edit_source=lambda code: code.replace({old!r}, {new!r})):
    print("started", flush=True)
    status.require_checked({family!r})
"""
    run = python(code, cwd=ROOT / "tests")
    assert run.stdout.startswith("started"), run.stderr
    assert run.returncode == -signal.SIGSEGV or re.search(
        "self-check .*(off by|KernelFault)", run.stderr
    )


def launch(body, *arguments):
    code = f"""constexpr int BLOCK = 64;
    __shared__ int scratch;
    extern "C" __global__ void __launch_bounds__(BLOCK) probe(int n, int* out) {{ {body} }}"""
    cupy.RawModule(code=code).get_function("probe")((1,), (64,), arguments)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("if (threadIdx.x < 63) __syncthreads();", "miss the barrier"),
        ("if (threadIdx.x % 2) __syncwarp();", "miss the warp call"),
        ("if (threadIdx.x) __syncthreads();\n else __syncthreads();", "different barriers"),
    ],
)
def test_a_call_that_some_threads_miss(emulate, body, message):
    emulate()
    with pytest.raises(device.KernelFault, match=message):
        launch(body, np.int32(0), cupy.zeros(1, dtype=np.int32))


def test_fresh_memory_is_poisoned(emulate):
    emulate()
    out = cupy.empty(2, dtype=np.int32)
    launch("if (threadIdx.x == 0) out[0] = scratch;", np.int32(0), out)
    assert out.get().view(np.uint32).tolist() == [0xA5A5A5A5] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda out: (np.int64(1), out), "scalar of type i4"),
        (lambda out: (1, out), "scalar of type i4"),
        (lambda out: (np.int32(1), out.get()), "must be a device array"),
        (lambda out: (np.int32(1), out[::2]), "contiguous"),
        (lambda out: (np.int32(1), out.astype(np.int64)), "of type i4"),
        (lambda out: (out,), "takes 2 arguments"),
    ],
)
def test_a_wrong_argument(emulate, arguments, message):
    emulate()
    with pytest.raises(TypeError, match=message):
        launch("", *arguments(cupy.zeros(4, dtype=np.int32)))


Inner, Outer = namedtuple("Inner", ["flag", "out"]), namedtuple("Outer", ["n", "inner"])
Swapped = namedtuple("Swapped", ["inner", "n"])


@pytest.mark.parametrize(
    ("struct", "message"),
    [
        (lambda out: Outer(np.int32(7), Inner(np.True_, out)), None),
        (lambda out: Swapped(Inner(np.True_, out), np.int32(7)), "has the layout"),
        (lambda out: Outer(np.uint32(7), Inner(np.True_, out)), "n in .* of type i4"),
        (lambda out: Outer(np.int32(7), Inner(np.True_, out.astype(np.int64))), "of type i4"),
        (lambda out: Outer(np.int32(7), Inner(np.True_, out[::2])), "contiguous"),
        (lambda out: Outer(np.int32(7), Inner(np.True_, np.uint64(8))), "points to no array"),
    ],
)
def test_a_struct_must_agree_with_the_kernels(emulate, struct, message):
    emulate()
    from gpubridge.engines.cuda.structs import Packed

    code = """constexpr int BLOCK = 1;
struct Inner {\n bool flag; int* out;\n};
struct Outer {\n int n; Inner inner;\n};
extern "C" __global__ void __launch_bounds__(BLOCK) probe(Outer all) { *all.inner.out = all.n; }"""
    out, kernel = cupy.zeros(4, dtype=np.int32), cupy.RawModule(code=code).get_function("probe")
    packed = Packed(struct(out))
    with pytest.raises(TypeError, match=message) if message else contextlib.nullcontext():
        kernel((1,), (1,), (packed.record,))
    assert int(out[0]) == (0 if message else 7)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda a: a + np.arange(3),
        lambda a: np.asarray(a),
        lambda a: a[cupy.asarray([3])],
        lambda a: a.__setitem__(cupy.asarray([0, 0]), 1),
        lambda a: cupy.searchsorted(-a, a),
        lambda a: cupy.unique(a, axis=0),
        lambda a: cupy.bincount(a[:0], minlength=3),
        lambda a: cupy.minimum.at(a, a, a),
        lambda a: list(fake_cudf.Series(a)),
        lambda a: fake_cudf.Series(["x"]).to_cupy(),
        lambda a: fake_cudf.Series(a).to_cupy().fill(0),
        lambda a: fake_cudf.concat([fake_cudf.Series(a), fake_cudf.Series(["x"])]),
    ],
)
def test_the_stand_ins_refuse_what_the_libraries_refuse_or_get_wrong(mistake):
    with pytest.raises((TypeError, IndexError, ValueError)):
        mistake(cupy.arange(3))

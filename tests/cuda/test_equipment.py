"""The checks can fail: each of these mistakes must be caught."""

import re
import signal

import numpy as np
import pytest
from emulator import device, fake_cudf
from emulator import fake_cupy as cupy
from support.graphs import ROOT, python


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("__syncthreads();  // the decision is made", ""),
        (
            "packed[lanes_below(found)] = mine;\n        __syncwarp();",
            "packed[lanes_below(found)] = mine;",
        ),
        ("atomicAdd(&cursor.tail, 1u)", "cursor.tail++"),
        (
            "atomicAdd(queue_end, u64(__popc(joining)))",
            "(*queue_end += __popc(joining)) - __popc(joining)",
        ),
    ],
    ids=[
        "removed barrier",
        "removed warp barrier",
        "missing atomic",
        "missing atomic across blocks",
    ],
)
def test_a_broken_kernel_fails_the_self_check(emulate, old, new):
    """In a process of its own, since a race may well end in a wild address."""
    code = f"""
import emulator
from gpubridge.engines.cuda import status
with emulator.emulated(edit_source=lambda code: code.replace({old!r}, {new!r})):
    print("started", flush=True)
    print(status.fault_of("cuda"))
"""
    run = python(code, cwd=ROOT / "tests")
    assert run.stdout.startswith("started"), run.stderr
    assert run.returncode == -signal.SIGSEGV or re.search(
        "self-check .*(off by|KernelFault)", run.stdout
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


@pytest.mark.parametrize(
    "mistake",
    [
        lambda a: a + np.arange(3), lambda a: np.asarray(a), lambda a: a[cupy.asarray([3])],
        lambda a: a.__setitem__(cupy.asarray([0, 0]), 1), lambda a: cupy.searchsorted(-a, a),
        lambda a: cupy.unique(a, axis=0), lambda a: list(fake_cudf.Series(a)),
        lambda a: fake_cudf.Series(["x"]).to_cupy(), lambda a: fake_cudf.Series(a).to_cupy().fill(0),
        lambda a: fake_cudf.concat([fake_cudf.Series(a), fake_cudf.Series(["x"])]),
    ],
)  # fmt: skip
def test_the_stand_ins_refuse_what_the_libraries_refuse_or_get_wrong(mistake):
    with pytest.raises((TypeError, IndexError, ValueError)):
        mistake(cupy.arange(3))

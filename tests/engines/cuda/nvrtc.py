"""Compile through CuPy's own NVRTC path, and stop just before it needs a driver.

This leans on private parts of CuPy 14, which is why it lives with the tests.
"""

import io
import os
import re
from unittest import mock

ARCHITECTURES = (70, 75, 80, 86, 89, 90, 100, 120)


class _Built(Exception):
    pass


def architectures():
    from cupy_backends.cuda.libs import nvrtc

    return [arch for arch in ARCHITECTURES if arch in nvrtc.getSupportedArchs()]


def _compile(source, target, extra_options=()):
    from cupy._core.core import compile_with_cache
    from cupy.cuda import compiler

    from gpubridge.engines.cuda import runtime

    real, log = compiler._compile_using_nvrtc_no_warning, io.StringIO()

    def stop_after(*arguments, **keywords):
        raise _Built(real(*arguments, **keywords)[0])

    patches = {
        "_compile_using_nvrtc_no_warning": stop_after,
        "_get_arch_for_options_for_nvrtc": lambda *_, **__: target,
    }
    with (
        mock.patch.multiple(compiler, **patches),
        mock.patch.dict(os.environ, CUPY_CACHE_IN_MEMORY="1"),
    ):
        try:
            compile_with_cache(
                source,
                runtime.OPTIONS + extra_options,
                arch=target[0].rpartition("_")[2],
                prepend_cupy_headers=False,
                log_stream=log,
            )
        except _Built as built:
            return built.args[0], log.getvalue()
    raise AssertionError("CuPy no longer compiles through the function that was patched")


def resources(family, arch):
    """By kernel: registers, and bytes of shared memory, stack and spills."""
    from gpubridge.engines.cuda.runtime import source_of

    target = f"-arch=sm_{arch}", "cubin"
    _, log = _compile(source_of(f"{family}.cu"), target, ("--ptxas-options=-v",))
    # NVRTC 12.9 warns of sm_70 itself, whatever the source.
    assert "warning" not in log.replace("warning: Architectures prior to", ""), log
    phrases = {
        "registers": "registers",
        "shared": "bytes smem",
        "stack": "bytes stack frame",
        "spills": "bytes spill",
    }
    return {
        name: {
            key: sum(map(int, re.findall(rf"(\d+) {phrase}", report)))
            for key, phrase in phrases.items()
        }
        for name, report in re.findall(r"(?s)Compiling entry function '(\w+)'(.*?Used [^\n]*)", log)
    }


def cubin(source, arch):
    return _compile(source, (f"-arch=sm_{arch}", "cubin"))[0] + b"\0"  # CuPy drops the last byte


def ptx(source):
    return _compile(source, ("-arch=compute_80", "ptx"))[0].decode()

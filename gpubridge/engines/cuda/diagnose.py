"""What `gpubridge doctor` reports of the GPU."""

from collections.abc import Iterator

from gpubridge.engines.cuda.status import find_cugraph, one_line
from gpubridge.machine import format_size


def _version(number: int) -> str:
    return f"{number // 1000}.{number % 1000 // 10}"


def describe_devices() -> Iterator[tuple[str, str]]:
    import cupy

    runtime = cupy.cuda.runtime
    yield "CUDA driver", _version(runtime.driverGetVersion())
    yield "CUDA runtime", _version(runtime.runtimeGetVersion())
    for device in range(runtime.getDeviceCount()):
        facts = runtime.getDeviceProperties(device)
        size = f"{facts['multiProcessorCount']} SMs, {format_size(facts['totalGlobalMem'])}"
        yield (
            f"GPU {device}",
            f"{facts['name'].decode()}, sm_{facts['major']}{facts['minor']}, {size}",
        )


def run_checks() -> Iterator[tuple[str, bool, str]]:
    """Each check's name, whether it passed, and the details."""
    from gpubridge.engines.cuda import selfcheck

    families = [family for family in selfcheck.CHECKS if family != "cugraph" or not find_cugraph()]
    for name, check in [
        (f"{family}: {name}", check)
        for family in families
        for name, check in selfcheck.CHECKS[family]()
    ]:
        try:
            difference = check()
        except Exception as error:
            yield name, False, one_line(error)
        else:
            yield name, difference <= selfcheck.TOLERANCE, f"largest difference {difference:.1e}"

"""Compare every kernel, and cuGraph, with the CPU engine on a small graph."""

import contextlib
import functools
from collections.abc import Callable, Iterator

import numpy as np

from gpubridge.arrays import to_host
from gpubridge.engines import Engine, Network, Resources, Task
from gpubridge.engines.cpu import CpuEngine
from gpubridge.engines.cuda.block_search import Deep, Weighted
from gpubridge.engines.cuda.engine import CudaEngine, Mapping
from gpubridge.engines.cuda.small_world import PART, SmallWorld

TOLERANCE = 1e-9
_NODES = PART + 100
_SOURCES = np.arange(0, _NODES, 10)  # a full group, and a few more

Check = tuple[str, Callable[[], float]]  # a name, and the largest relative difference


def _network(directed: bool, weighted: bool) -> Network:
    """A hub that must be split, a row for a warp, ties, a tail and an isolated node."""
    rng = np.random.default_rng(0)
    pairs = [(0, v) for v in range(1, PART + 20)] + [(v, 0) for v in range(10, PART + 30)]
    pairs += [(1, v) for v in range(PART, PART + 40)] + [
        (v, v + 1) for v in range(PART, _NODES - 2)
    ]
    pairs += rng.integers(_NODES - 8, size=(_NODES, 2)).tolist()
    arcs = np.array(pairs, np.int32)
    arcs = np.unique(arcs if directed else np.sort(arcs), axis=0)
    arcs = arcs[arcs[:, 0] != arcs[:, 1]]
    lengths = rng.choice([0.1, 0.2, 0.3, 0.7], len(arcs)) if weighted else None
    return Network(_NODES, arcs[:, 0].copy(), arcs[:, 1].copy(), directed, lengths)


def _sums(engine: Engine, sources: np.ndarray) -> np.ndarray:
    with contextlib.closing(engine):
        return to_host(engine.run(sources, lambda _: None))


def _difference(found: np.ndarray, expected: np.ndarray) -> float:
    return float(np.nan_to_num(abs(found - expected) / (1 + abs(expected)), nan=np.inf).max())


def _check_kernels(mapping: Mapping, edges: bool, directed: bool) -> float:
    network, task = (
        _network(directed, mapping is Weighted),
        Task(edges, squares=True, n_sources=len(_SOURCES)),
    )
    found = _sums(CudaEngine(network, task, Resources(), mapping), _SOURCES)
    return _difference(found, _sums(CpuEngine(network, task, Resources()), _SOURCES))


def _check_cugraph(directed: bool, sources: np.ndarray) -> float:
    from gpubridge.engines.cuda.through_cugraph import CugraphEngine

    network = _network(directed, False)
    engines = (
        CugraphEngine(network, Task()),
        CudaEngine(network, Task(), Resources()),
        CpuEngine(network, Task(), Resources()),
    )
    theirs, *ours = (_sums(engine, sources)[:, 0] for engine in engines)
    return max(_difference(theirs, sums) for sums in ours)


def kernel_checks() -> Iterator[Check]:
    for mapping in (SmallWorld, Deep, Weighted):
        for edges, directed in ((False, False), (True, True)):
            name = f"{mapping.__name__}, {'edges, directed' if edges else 'nodes, undirected'}"
            yield name, functools.partial(_check_kernels, mapping, edges, directed)


def cugraph_checks() -> Iterator[Check]:
    yield (
        "cuGraph, all sources, undirected",
        functools.partial(_check_cugraph, False, np.arange(_NODES)),
    )
    yield "cuGraph, some sources, directed", functools.partial(_check_cugraph, True, _SOURCES)

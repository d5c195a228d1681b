"""The engine interface: a graph and sources, or pairs, in; raw sums out.

Engines know no labels, frames or scaling. Their sums run over ordered (source, target) pairs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gpubridge.arrays import Array, to_host
from gpubridge.checks import size_in_bytes, whole_number
from gpubridge.machine import usable_cores

BACKENDS = ("auto", "cpu", "cuda")

# Columns of the sums. The last two are there only when a task asks for squares.
BETWEENNESS, BRIDGENESS, BETWEENNESS_SQUARES, BRIDGENESS_SQUARES = range(4)

Advance = Callable[[int], None]
Warn = Callable[[str], None]


@dataclass(frozen=True)
class Network:
    """A simple graph without labels. Edges are sorted by (lower end, higher end) if undirected,
    and by (src, dst) if directed. The arrays are all on the host or all on the device."""

    n_nodes: int
    src: Array
    dst: Array
    directed: bool
    lengths: Array | None = None

    @property
    def n_edges(self) -> int:
        return len(self.src)

    def on_host(self) -> "Network":
        lengths = None if self.lengths is None else to_host(self.lengths)
        return Network(self.n_nodes, to_host(self.src), to_host(self.dst), self.directed, lengths)

    @property
    def tie_tolerance(self) -> float:
        """Relative difference below which two path lengths are equal.

        It covers the worst rounding of a sum over a path through every node, and weights that
        were themselves computed or printed with 15 digits.
        """
        return max(1e-13, self.n_nodes * 2.0**-53)


@dataclass(frozen=True)
class Task:
    edges: bool = False  # score edges rather than nodes
    exclude_targets: bool = True  # False leaves out only the sources next to a node
    squares: bool = False  # also add up each source's squared share, for standard errors
    n_sources: int = 1024  # about how many the whole job has; engines size their batches by it
    betweenness_only: bool = False  # the bridgeness columns may hold anything

    @property
    def columns(self) -> int:
        return 4 if self.squares else 2

    def rows(self, network: Network) -> int:
        return network.n_edges if self.edges else network.n_nodes


@dataclass(frozen=True)
class Resources:
    threads: int | None = None
    memory_limit: int | None = None  # on the device, for a GPU engine
    host_allowance: int | None = None  # what a Dask worker may count as available
    keep_on_device: bool = False  # "auto" then takes a GPU even for a small job

    def threads_for(self, pieces: float = math.inf) -> int:
        """No more than there are pieces of work that are worth a thread."""
        if pieces <= 1:
            return 1
        return int(min(self.threads or usable_cores(), pieces))


def resources_of(threads: int | None, memory_limit: int | str | None = None) -> Resources:
    """From the caller's arguments."""
    return Resources(
        None if threads is None else whole_number("threads", threads),
        None if memory_limit is None else size_in_bytes("memory_limit", memory_limit),
    )


class LengthLostError(Exception):
    """An edge is so short that adding it to a distance changes nothing."""

    def __init__(self, edge: int) -> None:
        super().__init__(edge)
        self.edge = edge


class Engine(Protocol):
    """One network and one task, prepared once and then run on any number of source sets."""

    @property
    def name(self) -> str: ...

    @property
    def stride(self) -> int:
        """How many sources keep the whole engine busy."""

    @property
    def cpu_sources(self) -> int:
        """How many of the last run's sources a GPU left to the CPU."""

    def arrange(self, sources: np.ndarray) -> np.ndarray:
        """The same sources, ordered so that any run of them is cheap to compute together."""

    def run(self, sources: np.ndarray, advance: Advance) -> Array:
        """Sums of shape (rows, columns) over distinct sources.

        `advance` is called often, on the calling thread, with the number of sources newly done.
        An exception from it, or Ctrl-C, stops the run.
        """

    def close(self) -> None: ...


class Work(NamedTuple):
    """What some pairs took. The counts depend on the graph and the pairs alone."""

    joined: int = 0  # pairs that have a path
    nodes: int = 0  # rows scanned or, with lengths, arcs taken from a queue
    arcs: int = 0
    links: int = 0  # arcs on shortest paths

    def plus(self, other: "Work") -> "Work":
        return Work(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class PairEngine(Protocol):
    """As `Engine`, for (source, target) pairs. Its sums always have their squares."""

    @property
    def name(self) -> str: ...

    @property
    def stride(self) -> int: ...

    def run(self, pairs: np.ndarray, sums: Array, advance: Advance) -> Work:
        """Add the shares of a (k, 2) array of pairs to `sums`. Only a GPU's failure spares them."""

    def close(self) -> None: ...

"""Drives kernels/pairs.cu: a block a pair, in rooms that grow for the few searches that need it."""

from typing import NamedTuple

import cupy
import numpy as np

from gpubridge.arrays import Array, beside
from gpubridge.engines import Advance, Network, Resources, Task, Work
from gpubridge.engines.cuda import audit, runtime
from gpubridge.engines.cuda.audit import COUNTERS, Census
from gpubridge.engines.cuda.csr import DeviceGraph
from gpubridge.engines.cuda.engine import does_not_fit, too_little_memory
from gpubridge.engines.cuda.runtime import Launcher, Tuning
from gpubridge.engines.cuda.structs import Edges, Packed, Scoring

FAMILY = "pairs"
MAX_BLOCK, EMPTY = 256, -1  # as in the kernels
TAKEN, OUTGROWN, FINISHED, SCANNED_NODES, SCANNED_ARCS, LINKS = range(6)
_GROWTH = 8  # from one size of room to the next
_SMALL_BLOCK = 128  # for the first size, whose searches have few arcs to share out


class Rooms(NamedTuple):
    most_nodes: np.uint32
    most_links: np.uint32
    slot_bits: np.uint32
    keys: Array
    marks: Array
    values: Array
    scales: Array
    queues: Array
    starts: Array
    links: Array


class Pairs(NamedTuple):
    n_pairs: np.uint64
    budget: np.uint64
    ends: Array
    outgrown_ends: Array
    counters: Array
    census: Array
    sums: Array


class _Size(NamedTuple):
    """What one search may hold."""

    nodes: int
    links: int

    @property
    def slot_bits(self) -> int:
        """The table stays at most half full."""
        return (2 * self.nodes - 1).bit_length()

    @property
    def nbytes(self) -> int:
        return (28 << self.slot_bits) + 20 * (self.nodes + 1) + 12 * self.links

    def rooms(self, count: int) -> Rooms:
        slots = count << self.slot_bits
        return Rooms(
            most_nodes=np.uint32(self.nodes),
            most_links=np.uint32(self.links),
            slot_bits=np.uint32(self.slot_bits),
            keys=cupy.full(slots, EMPTY, dtype=np.int32),
            marks=cupy.empty(slots, dtype=np.uint32),
            values=cupy.empty((slots, 2), dtype=np.float64),
            scales=cupy.empty(slots, dtype=np.int32),
            queues=cupy.empty((count, 2, self.nodes), dtype=np.uint32),
            starts=cupy.empty((count, 3, self.nodes + 1), dtype=np.uint32),
            links=cupy.empty((count, self.links, 3), dtype=np.uint32),
        )


def _components(network: Network) -> Array:
    launch, edges = Launcher(FAMILY, MAX_BLOCK), Packed(Edges.of(network))
    leaders = cupy.arange(network.n_nodes, dtype=np.int32)
    launch("join_components", launch.blocks_for(network.n_edges), edges, leaders)
    launch("name_components", launch.blocks_for(network.n_nodes), edges, leaders)
    # A pair in different components is never searched, so the census can't vouch for these.
    is_cut = leaders[network.src] != leaders[network.dst]
    audit.require(not is_cut.any(), "an edge joins two of the components that it found")
    return leaders


class CudaPairEngine:
    """For a graph without lengths that has an edge."""

    name = "cuda"

    def __init__(self, network: Network, task: Task, resources: Resources, tuning: Tuning) -> None:
        self._task, self._memory_limit, self._tuning = task, resources.memory_limit, tuning
        try:
            self._graph = DeviceGraph.upload(network)
            self._component = _components(self._graph.network)
        except MemoryError:
            raise does_not_fit(network) from None
        self._first_room = tuning.first_room
        self.stride = Launcher(FAMILY, _SMALL_BLOCK).resident_blocks

    def run(self, pairs: np.ndarray, sums: Array, advance: Advance) -> Work:
        """`sums` is left alone unless the run passes its audit."""
        ends = cupy.asarray(pairs, dtype=np.uint32)
        sources, targets = ends[:, 0], ends[:, 1]
        ends = ends[(sources != targets) & (self._component[sources] == self._component[targets])]
        searched = len(ends)
        advance(len(pairs) - searched)
        job = Pairs(
            n_pairs=np.uint64(searched),
            budget=np.uint64(self._tuning.arcs_a_launch),
            ends=ends,
            outgrown_ends=ends,
            counters=cupy.zeros(LINKS + 1, dtype=np.uint64),
            census=cupy.zeros(COUNTERS, dtype=np.uint64),
            sums=cupy.zeros(sums.shape, dtype=np.float64),
        )
        room, network = self._first_room, self._graph.network
        while len(ends):
            ends = self._search(job, ends, room, advance)
            fits_all = room >= max(network.n_nodes, network.n_edges)
            audit.require(not (fits_all and len(ends)), "a search outgrew the graph")
            room *= _GROWTH
            if 2 * len(ends) > searched:  # so the next run skips a size that serves few
                self._first_room = room
        counters, census = job.counters.get().tolist(), Census.taken_from(job.census)
        audit.require(counters[FINISHED] == searched, "some pairs were not searched")
        may_miss = network.directed or network.has_cutoff
        audit.require(may_miss or census.joined == searched, "some paths were not found")
        audit.check_sums(job.sums, self._task, census)
        sums += beside(job.sums, sums)
        return Work(census.joined, counters[SCANNED_NODES], counters[SCANNED_ARCS], counters[LINKS])

    def close(self) -> None:
        for name in ("_graph", "_component"):
            self.__dict__.pop(name, None)
        runtime.release_memory()

    def _search(self, job: Pairs, ends: Array, room: int, advance: Advance) -> Array:
        """Returns the pairs that outgrew this size of room."""
        network = self._graph.network
        threads = _SMALL_BLOCK if room == self._tuning.first_room else MAX_BLOCK
        launch = Launcher(FAMILY, self._tuning.threads or threads)
        outgrown = cupy.empty(ends.shape, dtype=np.uint32)
        job = job._replace(n_pairs=np.uint64(len(ends)), ends=ends, outgrown_ends=outgrown)
        size = _Size(min(room, network.n_nodes), min(room, network.n_edges))
        rooms = self._allocate(size, min(len(ends), launch.resident_blocks))
        structs = self._graph.struct, Scoring.of(self._task), job, rooms
        arguments = [Packed(struct) for struct in structs]
        job.counters[TAKEN : OUTGROWN + 1].fill(0)
        taken = finished = 0
        while taken < len(ends):
            launch("score_pairs", len(rooms.links), *arguments)
            now_taken, n_outgrown = job.counters[TAKEN : OUTGROWN + 1].get().tolist()
            audit.require(now_taken > taken, "a launch took no pair")
            taken = min(now_taken, len(ends))
            advance(taken - n_outgrown - finished)
            finished = taken - n_outgrown
        return outgrown[:n_outgrown]

    def _allocate(self, size: _Size, wanted: int) -> Rooms:
        network = self._graph.network
        results = 8 * self._task.columns * self._task.rows(network)
        held = self._graph.nbytes + 4 * network.n_nodes + results
        count = min(wanted, runtime.budget(self._memory_limit, held) // size.nbytes)
        rooms = runtime.largest_that_fits(size.rooms, count)
        if rooms is None:
            raise too_little_memory("pair", held + size.nbytes)
        return rooms

"""Drives kernels/split.cu: a few nodes' bridgeness by groups, from the searches of a block a source."""

import functools
from typing import NamedTuple

import cupy
import numpy as np

from gpubridge.arrays import Array, to_host
from gpubridge.engines import Advance, Network, Resources, Task
from gpubridge.engines.cuda import audit, runtime
from gpubridge.engines.cuda.block_search import REDO, Deep, Weighted
from gpubridge.engines.cuda.csr import DeviceGraph
from gpubridge.engines.cuda.engine import does_not_fit, too_little_memory
from gpubridge.engines.cuda.runtime import Launcher, Tuning
from gpubridge.engines.cuda.structs import Packed
from gpubridge.engines.split import Ledger, Question, Split
from gpubridge.engines.weighing import in_sources, with_folds

FAMILY, MAX_BLOCK = "split", 256
_ONWARD_BYTES = 20  # for each node of the graph, and each that is asked about
_SHARE_FOR_ONWARD = 4  # of the memory; more nodes than fit take another pass


class Onward(NamedTuple):
    node: np.uint32
    distances: Array
    counts: Array
    scales: Array


class Searched(NamedTuple):
    n: np.uint32
    n_sources: np.uint32
    n_groups: np.uint32
    weighted: np.bool_
    tolerance: np.float64
    marks: Array
    distances: Array
    paths: Array
    scales: Array
    bridging: Array
    parts: Array


class _LostLength(Exception):
    pass


def mapping_for(network: Network) -> type[Deep]:
    return Deep if network.lengths is None else Weighted


class CudaSplitEngine:
    """For a graph that has an edge."""

    name, stride = "cuda", 1

    def __init__(self, network: Network, task: Task, resources: Resources, tuning: Tuning) -> None:
        self._ends, self._task, self._tuning = network.ends, task, tuning
        self._memory_limit = resources.memory_limit
        try:
            self._graph = DeviceGraph.upload(with_folds(network))
        except MemoryError:
            raise does_not_fit(network) from None

    def run(self, question: Question, sources: np.ndarray, advance: Advance) -> Split | None:
        """None if some length is lost in rounding, which only the CPU can name or get round."""
        n_sources, starts = len(sources), self._ends and self._ends.starts[sources]
        if starts is not None:
            sources, starts = sources[starts > 0], starts[starts > 0]
        weights = cupy.ones(len(sources)) if starts is None else cupy.asarray(starts)
        self._groups = cupy.asarray(question.groups).astype(np.int32)
        self._ledger, self._n_groups = Ledger(question.n_groups), question.n_groups
        at_once = self._allocate(max(len(sources), len(question.nodes), 1))
        firsts = range(0, len(question.nodes), at_once)
        report = in_sources(advance, len(sources) * len(firsts), n_sources)
        try:
            for first in firsts:
                onward = self._search_from(question.nodes[first : first + at_once], report)
                self._split(first, onward, cupy.asarray(sources, dtype=np.int32), weights, report)
        except _LostLength:
            return None
        return self._ledger.split()

    def close(self) -> None:
        for name in ("_graph", "_batch", "_groups"):
            self.__dict__.pop(name, None)
        runtime.release_memory()

    def _allocate(self, n_searches: int) -> int:
        """Returns how many nodes may be asked about at once."""
        graph, task, mapping = self._graph, self._task, mapping_for(self._graph.network)
        budget, n = runtime.budget(self._memory_limit, graph.nbytes), graph.network.n_nodes
        at_once = max(budget // _SHARE_FOR_ONWARD // (_ONWARD_BYTES * n), 1)
        spare = (min(at_once, n_searches) * _ONWARD_BYTES + 48) * n
        a_source = mapping.unit_bytes(graph, task) + 48 * self._n_groups
        units = min(mapping.useful_units(graph), n_searches, (budget - spare) // a_source)
        make = functools.partial(mapping, graph, task, tuning=self._tuning)
        batch = runtime.largest_that_fits(make, units, spare)
        if batch is None:
            raise too_little_memory("source", graph.nbytes + spare + a_source)
        self._batch = batch
        return at_once

    def _search(self, roots: Array, weights: Array, advance: Advance) -> None:
        pairs = cupy.stack([weights, cupy.zeros(len(roots))], axis=1) if self._ends else None
        if REDO in self._batch.search(roots, lambda: advance(0), pairs):
            raise _LostLength

    def _search_from(self, nodes: np.ndarray, advance: Advance) -> list[Onward]:
        batch, out, found = self._batch, self._graph.out, []
        for first in range(0, len(nodes), batch.capacity):
            roots = nodes[first : first + batch.capacity]
            self._search(cupy.asarray(roots, dtype=np.int32), cupy.ones(len(roots)), advance)
            for row, node in enumerate(roots.tolist()):
                counts = batch.searches.paths[row, :, 0].copy()
                if self._ends:
                    counts *= batch.searches.folds.targets[:, 0]
                counts[node] = 0
                if self._task.exclude_targets:
                    begin, end = out.indptr[node : node + 2].get().tolist()
                    counts[out.indices[begin:end]] = 0
                scales = batch.searches.scales[row].copy()
                found.append(Onward(np.uint32(node), batch.distances_of(row), counts, scales))
            batch.collect(len(roots))
        self._audited_sums()
        return found

    def _split(
        self, first: int, onward: list[Onward], sources: Array, weights: Array, advance: Advance
    ) -> None:
        size, totals = self._batch.capacity, np.zeros(len(onward))
        for start in range(0, len(sources), size):
            roots, of_roots = sources[start : start + size], weights[start : start + size]
            self._search(roots, of_roots, advance)
            for at, each in enumerate(onward):
                totals[at] += self._split_node(first + at, each, roots, of_roots)
                advance(0)
            self._batch.collect(len(roots))
            advance(len(roots))
        nodes = cupy.asarray(np.array([each.node for each in onward]))
        audit.check_parts(totals, to_host(self._audited_sums()[nodes]))

    def _split_node(self, place: int, onward: Onward, roots: Array, weights: Array) -> float:
        """Returns what its parts add up to."""
        network, searches, n_groups = self._graph.network, self._batch.searches, self._n_groups
        parts, weighted = cupy.zeros(len(roots) * n_groups), isinstance(self._batch, Weighted)
        searched = Searched(
            n=np.uint32(network.n_nodes),
            n_sources=np.uint32(len(roots)),
            n_groups=np.uint32(n_groups),
            weighted=np.bool_(weighted),
            tolerance=np.float64(network.tie_tolerance if weighted else 0),
            marks=searches.marks,
            distances=searches.distances,
            paths=searches.paths,
            scales=searches.scales,
            bridging=searches.bridging,
            parts=parts,
        )
        launch = Launcher(FAMILY, self._tuning.threads or MAX_BLOCK)
        blocks = launch.blocks_for(len(roots) * network.n_nodes)
        launch("split_node", blocks, Packed(searched), Packed(onward), self._groups)
        cells = cupy.flatnonzero(parts)
        cells = cells[roots[cells // n_groups] != int(onward.node)]
        rows = cells // n_groups
        shares = parts[cells] * weights[rows]
        self._ledger.add_shares(place, self._groups[roots[rows]], cells % n_groups, shares)
        return float(shares.sum())

    def _audited_sums(self) -> Array:
        sums, census = self._batch.take_sums()
        audit.check_sums(sums, self._task, census, isinstance(self._batch, Weighted))
        return sums

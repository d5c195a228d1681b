"""Differential betweenness without a matrix of distances.

Neighbourhoods are listed for a block of edges at a time. Their entries are then regrouped by node,
so that one bounded search from a node serves every edge of the block that has it nearby.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from gpubridge import machine
from gpubridge.compiled.adjacency import adjacency
from gpubridge.edge_measures.neighbourhoods import Entries, Scratch, list_neighbourhood, sum_pairs
from gpubridge.engines import Network, Resources
from gpubridge.threads import deal

ENTRIES_A_BLOCK = 4_000_000  # 160 MB
_WORK_A_PIECE = 10_000_000  # pairs, or arcs searched
_LISTING_SHARE = 0.02  # of an edge's progress, so that listing alone gives a rough estimate


@dataclass(frozen=True)
class Rule:
    lam: float
    hops: int
    across: bool
    confined: bool  # distances are taken inside the neighbourhood


class _Worker:
    def __init__(
        self, network: Network, rows: tuple[ndarray, ndarray, ndarray], lengths: ndarray, rule: Rule
    ) -> None:
        n, self._weighted = network.n_nodes, network.lengths is not None
        self._network, self._rows, self._lengths, self._rule = network, rows, lengths, rule
        self._scratch = tuple(Scratch.allocate(n, len(rows[1])))
        self._found, self._listed = tuple(Entries.allocate(n)), Entries.allocate(2 * n + 4096)
        self._decay = np.exp(
            -rule.lam * np.arange(0 if self._weighted else 2 * min(rule.hops, n) + 4)
        )
        self.scores = np.zeros(network.n_edges)

    def list_edges(self, edges: ndarray) -> Iterator[Entries]:
        network, rule, end = self._network, self._rule, 0
        for at, edge in enumerate(edges.tolist(), 1):
            end = list_neighbourhood(
                edge, int(network.src[edge]), int(network.dst[edge]), self._lengths[edge], rule.hops,
                rule.across, self._weighted, rule.confined, network.tie_tolerance, self._rows,
                self._scratch, self._found, tuple(self._listed), end,
            )  # fmt: skip
            if rule.confined or at == len(edges) or end + network.n_nodes > len(self._listed.nodes):
                yield Entries(*(column[:end].copy() for column in self._listed))
                end = 0

    def add(self, entries: Entries, chosen: ndarray, confined: bool = False) -> None:
        inside = self._scratch[2]
        if confined:  # the entries are one edge's, and may lack its own two ends
            edge = entries.edges[0]
            members = np.append(entries.nodes, [self._network.src[edge], self._network.dst[edge]])
            inside[members] = True
        sum_pairs(
            chosen,
            self._weighted,
            confined,
            self._rule.lam,
            self._decay,
            self._lengths,
            self._rows,
            self._scratch,
            tuple(entries),
            self.scores,
        )
        if confined:
            inside[members] = False


def differential_scores(
    network: Network, rule: Rule, resources: Resources, advance: Callable[[float], None]
) -> ndarray:
    """`advance` counts edges, in fractions."""
    n, m = network.n_nodes, network.n_edges
    lengths = np.ones(m) if network.lengths is None else np.array(network.lengths)
    indptr, indices, arc_edges = adjacency(n, network.src, network.dst, np.arange(m), True)
    threads = min(resources.threads or machine.usable_cores(), m // 200 + 1)
    workers = [
        _Worker(network, (indptr, indices, lengths[arc_edges]), lengths, rule)
        for _ in range(threads)
    ]
    waiting = np.random.default_rng(0).permutation(m)  # so that the first edges predict the rest
    for entries in workers[0].list_edges(waiting[:1]):  # compiles
        workers[0].add(entries, np.zeros(0, np.int64))
    advance(0)
    batches = iter(np.array_split(waiting, -(-m // max(min(_WORK_A_PIECE // (m + 1), 64), 1)) or 1))
    while True:
        parts, n_edges = _list_block(batches, workers, advance)
        if not n_edges:
            return np.asarray(sum(worker.scores for worker in workers))
        pieces = list(_pieces(parts, rule.confined, m))
        share = (1 - _LISTING_SHARE) * n_edges / max(sum(work for *_, work in pieces), 1)

        def add(
            worker: _Worker, piece: tuple[Entries, ndarray, float], share: float = share
        ) -> float:
            worker.add(*piece[:2], rule.confined)
            return share * piece[2]

        deal(pieces, [functools.partial(add, worker) for worker in workers], advance)
        advance(0 if pieces else (1 - _LISTING_SHARE) * n_edges)


def _list_block(
    batches: Iterator[ndarray], workers: list[_Worker], advance: Callable[[float], None]
) -> tuple[list[Entries], int]:
    parts: list[Entries] = []
    counts: list[int] = []
    size = 0

    def until_full() -> Iterator[ndarray]:
        while size < ENTRIES_A_BLOCK and (batch := next(batches, None)) is not None:
            yield batch

    def work(worker: _Worker, edges: ndarray) -> float:
        nonlocal size
        for part in worker.list_edges(edges):
            parts.append(part)
            size += len(part.nodes)
        counts.append(len(edges))
        return _LISTING_SHARE * len(edges)

    deal(until_full(), [functools.partial(work, worker) for worker in workers], advance)
    return parts, sum(counts)


def _pieces(
    parts: list[Entries], confined: bool, n_edges: int
) -> Iterator[tuple[Entries, ndarray, float]]:
    """Entries, those of them to sum, and about how much work that is."""
    if not confined:
        whole = Entries(*map(np.concatenate, zip(*parts, strict=True)))
        parts[:] = [whole]
    for entries in parts:
        pairs = entries.left - entries.skip
        chosen = np.flatnonzero(pairs > 0)
        chosen = chosen[np.argsort(entries.nodes[chosen], kind="stable")]
        if not len(chosen):
            continue
        new_search = np.diff(entries.nodes[chosen].astype(np.int64), prepend=-1) > 0
        work = np.cumsum(pairs[chosen] + new_search * (10 * len(pairs) if confined else n_edges))
        cuts = [*np.flatnonzero(np.diff(work // _WORK_A_PIECE)) + 1, len(chosen)]
        amounts = np.diff(work[np.array(cuts) - 1], prepend=0)
        yield from (
            (entries, piece, float(amount))
            for piece, amount in zip(np.split(chosen, cuts[:-1]), amounts, strict=True)
        )

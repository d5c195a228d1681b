"""A few nodes' raw bridgeness, split by the groups at the two ends of their paths."""

import threading
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gpubridge.engines.witness import Crossings

_ROWS_BEFORE_MERGING = 1 << 20


class Question(NamedTuple):
    nodes: ndarray  # distinct
    groups: ndarray  # by node of the network, from 0
    n_groups: int
    exclude_targets: bool


class Split(NamedTuple):
    """Sorted, with a row for each node and ordered pair of groups that has any bridgeness."""

    nodes: ndarray  # places in the question's
    src_groups: ndarray
    dst_groups: ndarray
    sums: ndarray  # of the shares, and of their squares


class Ledger:
    """Adds up rows from any thread. A key is (node * groups + source's) * groups + target's."""

    def __init__(self, n_groups: int) -> None:
        self._n_groups, self._lock = n_groups, threading.Lock()
        self._keys: list[ndarray] = [np.zeros(0, np.int64)]
        self._sums: list[ndarray] = [np.zeros((0, 2))]
        self._n_unmerged = 0

    def add(self, keys: ndarray, sums: ndarray) -> None:
        with self._lock:
            self._keys.append(keys.copy())
            self._sums.append(sums.copy())
            self._n_unmerged += len(keys)
            if self._n_unmerged > _ROWS_BEFORE_MERGING + len(self._keys[0]):
                self._merge()

    def _merge(self) -> None:
        keys, sums = np.concatenate(self._keys), np.concatenate(self._sums)
        size = int(keys.max(initial=0)) + 1
        if size <= 8 * len(keys):  # a table with a place for every key is faster than a sort
            listed, rows = np.arange(size), keys
        else:
            listed, rows = np.unique(keys, return_inverse=True)
        totals = np.stack([np.bincount(rows, column, len(listed)) for column in sums.T], axis=1)
        counts = totals[:, 0] > 0
        self._keys, self._sums, self._n_unmerged = [listed[counts]], [totals[counts]], 0

    def split(self) -> Split:
        self._merge()
        rest, dst_groups = np.divmod(self._keys[0], self._n_groups)
        nodes, src_groups = np.divmod(rest, self._n_groups)
        return Split(nodes, src_groups, dst_groups, self._sums[0].astype(np.float64))


class PairWitness:
    """Notes what passes through the question's nodes, while a run of pairs scores all."""

    edge_sums = None

    def __init__(self, question: Question) -> None:
        self.ledger, self._question = Ledger(question.n_groups), question
        self._place = np.full(len(question.groups), -1, np.int32)
        self._place[question.nodes] = np.arange(len(question.nodes))

    def note(self, crossings: Crossings) -> None:
        places, shares = self._place[crossings.rows], crossings.shares
        hits = np.flatnonzero((places >= 0) & (shares > 0))
        _, groups, n_groups, _ = self._question
        src_groups, dst_groups = groups[crossings.pairs[crossings.pair_of(hits)]].T
        keys = (places[hits].astype(np.int64) * n_groups + src_groups) * n_groups + dst_groups
        self.ledger.add(keys, np.stack([shares[hits], shares[hits] ** 2], axis=1))

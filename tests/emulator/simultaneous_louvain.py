"""Louvain as cuGraph runs it: all nodes move at once, and a level ends at its first sweep without a gain.

So that two nodes do not swap for ever, sweeps in turn allow only moves to a higher number, and to a lower.
"""

import numpy as np
import scipy.sparse

_LEAST_GAIN = 1e-7


def _members(labels):
    return scipy.sparse.csr_array(
        (np.ones(len(labels)), (np.arange(len(labels)), labels)), (len(labels),) * 2
    )


def _modularity(arcs, labels, resolution):
    inside = arcs.data[labels[arcs.row] == labels[arcs.col]].sum()
    return inside - resolution * (np.bincount(labels[arcs.row], arcs.data) ** 2).sum()


def _swept(arcs, labels, resolution, upward):
    n, strengths = len(labels), np.bincount(arcs.row, arcs.data, len(labels))
    volumes, between = np.bincount(labels, strengths, n), arcs.row != arcs.col
    ends = arcs.row[between], labels[arcs.col[between]]
    links = scipy.sparse.csr_array((arcs.data[between], ends), (n, n)).tocoo()
    is_own = links.col == labels[links.row]
    pull = links.data - resolution * strengths[links.row] * volumes[links.col]
    own_links = np.bincount(links.row[is_own], links.data[is_own], n)
    stay = own_links - resolution * strengths * (volumes[labels] - strengths)
    gains = np.where(is_own, 0, pull - stay[links.row])
    order = np.lexsort((links.col, -gains, links.row))
    best = order[np.flatnonzero(np.diff(links.row[order], prepend=-1))]
    nodes, wanted = links.row[best], links.col[best]
    moves = (gains[best] > 0) & ((wanted > labels[nodes]) == upward)
    moved = labels.copy()
    moved[nodes[moves]] = wanted[moves]
    return moved


def communities(matrix, resolution):
    """Of a symmetric sparse matrix, with their modularity."""
    arcs, found, best = (matrix / matrix.sum()).tocoo(), np.arange(matrix.shape[0]), -1.0
    while True:
        kept = labels = np.arange(arcs.shape[0])
        now, before, upward = _modularity(arcs, labels, resolution), -2.0, True
        while now > before + _LEAST_GAIN:
            labels, before, upward = _swept(arcs, labels, resolution, upward), now, not upward
            now = _modularity(arcs, labels, resolution)
            kept = labels if now > before else kept
        if max(now, before) <= best + 1e-12:
            return found, best
        best, kept = max(now, before), np.unique(kept, return_inverse=True)[1]
        members, found = _members(kept)[:, : kept.max() + 1], kept[found]
        arcs = (members.T @ arcs @ members).tocoo()

"""How near some pairs are after each step of a removal. A pair is searched again only when its path is cut."""

import contextlib
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from gpubridge.engines import Removal, Resources, Task, Work
from gpubridge.engines.cpu.pairs import CpuPairEngine
from gpubridge.engines.observer import Crossings


class _Routes:
    """The observer of one path for each pair."""

    edge_sums = None

    def __init__(self, removal: Removal, n_pairs: int) -> None:
        self._removal, self._least_length = removal, removal.least_length
        self.nearness, self.lasts = np.ones(n_pairs), np.full(n_pairs, -1)

    def note(self, crossings: Crossings) -> None:
        removal, edges, numbers = self._removal, crossings.rows, crossings.pairs[:, 2]
        pairs, lengths = crossings.pair_of(np.arange(len(edges))), removal.network.lengths
        distance = np.bincount(pairs, None if lengths is None else lengths[edges], len(numbers))
        lasts = np.full(len(numbers), removal.n_steps)
        np.minimum.at(lasts, pairs, removal.lasts[edges])
        nearness = self._least_length / np.where(distance > 0, distance, np.inf)
        self.nearness[numbers] = np.minimum(nearness, self.nearness[numbers])  # despite rounding
        self.lasts[numbers] = lasts


def nearness_of_pairs(
    removal: Removal, pairs: ndarray, resources: Resources, advance: Callable[[float], None]
) -> tuple[ndarray, Work]:
    """By step, the sum of their nearness and of its square; and what the searches took."""
    routes, work = _Routes(removal, len(pairs)), Work()
    pairs, n_steps = np.column_stack([pairs, np.arange(len(pairs))]), removal.n_steps
    going = np.flatnonzero(removal.lasts < n_steps)
    going = going[np.argsort(removal.lasts[going], kind="stable")]
    first_going = removal.lasts[going].searchsorted(np.arange(n_steps + 1))
    losses, no_sums = np.zeros((n_steps + 1, 2)), np.zeros((0, 4))  # by the last step before each
    task, step = Task(edges=True, squares=True, one_path=True), 0
    with contextlib.closing(CpuPairEngine(removal.network, task, resources, routes)) as engine:
        while (last := int(routes.lasts.min())) < n_steps:
            cut = np.flatnonzero(routes.lasts == last)
            engine.remove_edges(going[first_going[step] : first_going[last + 1]])
            before, step = routes.nearness[cut], last + 1
            work = work.plus(engine.run(pairs[cut], no_sums, lambda _: advance(0)))
            if last >= 0:
                after = routes.nearness[cut]
                losses[last] = (before - after).sum(), (before**2 - after**2).sum()
            advance(len(pairs) * (int(routes.lasts.min()) - last) / (n_steps + 1))
    losses[n_steps] = routes.nearness.sum(), (routes.nearness**2).sum()
    return np.cumsum(losses[::-1], axis=0)[::-1], work

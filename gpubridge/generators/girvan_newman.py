"""Girvan and Newman's benchmark: equal groups, and each pair linked independently."""

import numpy as np

from gpubridge.checks import Seed, number_between, seeded, whole_number
from gpubridge.docstrings import documented
from gpubridge.generators import Planted, check_fits, planted


@documented
def girvan_newman_benchmark(
    outside: float = 4,
    *,
    groups: int = 4,
    size: int = 32,
    mean_degree: float = 16,
    seed: Seed = None,
) -> Planted:
    """A random graph of equal groups, in which each pair is linked independently.

    Parameters
    ----------
    outside : float, default 4
        The mean number of a node's links that leave its group.
    groups : int, default 4
        How many groups there are.
    size : int, default 32
        The nodes in each.
    mean_degree : float, default 16
        Of links inside and outside together.
    seed : int or random generator, optional
        Makes the graph repeatable.

    Returns
    -------
    $planted

    Raises
    ------
    InputError
        If no such graph exists, or it would not fit in memory.

    References
    ----------
    $newman

    Examples
    --------
    >>> import gpubridge as gb
    >>> graph, partition = gb.girvan_newman_benchmark(2, seed=0)
    >>> graph.n_nodes, gb.nmi(partition, gb.louvain(graph, seed=0))
    (128, 1.0)
    """
    n = whole_number("groups", groups, 2) * whole_number("size", size, 2)
    number_between("mean_degree", mean_degree, 0, n - 1)
    number_between("outside", outside, max(mean_degree - size + 1, 0), min(mean_degree, n - size))
    check_fits(n, 2 * mean_degree)
    rng = seeded(seed)

    def some_pairs(partners: int, chance: float) -> tuple[np.ndarray, np.ndarray]:
        count = rng.binomial(n * partners, chance)
        return np.divmod(rng.choice(n * partners, count, replace=False), partners)

    near, offset = some_pairs(size, (mean_degree - outside) / (size - 1))
    far, step = some_pairs(n - size, outside / (n - size))
    own_group, next_group = near - near % size, far - far % size + size
    src = np.concatenate([near, far])
    dst = np.concatenate([own_group + offset, (next_group + step) % n])
    once = src < dst  # each pair had a chance in both orders
    return planted(src[once], dst[once], np.arange(n) // size)

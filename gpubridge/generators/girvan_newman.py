"""Girvan and Newman's benchmark: equal groups, and each pair linked independently."""

import numpy as np

from gpubridge.checks import number_between, seeded, whole_number
from gpubridge.generators import Planted, check_fits, planted


def girvan_newman_benchmark(
    outside: float = 4,
    *,
    groups: int = 4,
    size: int = 32,
    mean_degree: float = 16,
    seed: int | None = None,
) -> Planted:
    """`groups` groups of `size` nodes, a node having on average `outside` links out of its group."""
    n = whole_number("groups", groups, 2) * whole_number("size", size, 2)
    number_between("mean_degree", mean_degree, 0, n - 1)
    number_between("outside", outside, max(mean_degree - size + 1, 0), min(mean_degree, n - size))
    check_fits(n, 2 * mean_degree)
    rng = seeded(seed)

    def some_pairs(partners: int, chance: float) -> tuple[np.ndarray, np.ndarray]:
        return np.divmod(
            rng.choice(n * partners, rng.binomial(n * partners, chance), replace=False), partners
        )

    near, offset = some_pairs(size, (mean_degree - outside) / (size - 1))
    far, step = some_pairs(n - size, outside / (n - size))
    src = np.concatenate([near, far])
    dst = np.concatenate([near - near % size + offset, (far - far % size + size + step) % n])
    once = src < dst  # each pair had a chance in both orders
    return planted(src[once], dst[once], np.arange(n) // size)

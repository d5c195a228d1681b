"""The LFR benchmark (Lancichinetti, Fortunato and Radicchi), and Jensen et al.'s unbiased form."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from gpubridge.checks import Seed, number_between, seeded, switches, whole_number
from gpubridge.docstrings import documented
from gpubridge.errors import InputError
from gpubridge.generators import Planted, check_fits, planted
from gpubridge.progress import working

_MOST_LOST = 0.1  # of the links; more than this, and the graph is not the one asked for
_REDRAWS = 200


@documented
def lfr(
    n: int = 1000,
    mixing: float = 0.2,
    *,
    unbiased: bool = False,
    mean_degree: float = 15,
    max_degree: int = 45,
    degree_exponent: float = 2,
    min_size: int = 20,
    max_size: int = 50,
    size_exponent: float = 1,
    seed: Seed = None,
) -> Planted:
    """A random graph with power-law degrees and community sizes: the LFR benchmark.

    The defaults resemble the example of Jensen et al.: about 30 communities and 7,500 links. The
    few links that can't be placed without repeating one are left out.

    Parameters
    ----------
    n : int, default 1000
        The number of nodes.
    mixing : float, default 0.2
        The share of the links that run between communities.
    unbiased : bool, default False
        In the standard form every node has that share outside, so hubs are also the bridges.
        Unbiased, communities are built apart, and then uniformly drawn nodes each move the far
        end of one of their links to a uniformly drawn node outside.
    mean_degree : float, default 15
    max_degree : int, default 45
    degree_exponent : float, default 2
        These three shape the degrees' power law.
    min_size : int, default 20
    max_size : int, default 50
    size_exponent : float, default 1
        These three shape that of the communities' sizes.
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
    Lancichinetti, Fortunato and Radicchi, "Benchmark graphs for testing community detection
    algorithms" (2008).
    $jensen

    Examples
    --------
    >>> import gpubridge as gb
    >>> graph, partition = gb.lfr(500, mixing=0.1, seed=0)
    >>> graph.n_nodes, gb.modularity(graph, partition) > 0.8
    (500, True)
    """
    switches(unbiased=unbiased)
    number_between("mixing", mixing, 0, 1)
    shape = _Shape(n, mean_degree, max_degree, degree_exponent, min_size, max_size, size_exponent)
    shape.check(mixing, inside_share=1.0 if unbiased else 1 - mixing)
    with working("generating"):
        return _wired(shape, mixing, unbiased, seeded(seed))


def _wired(shape: "_Shape", mixing: float, unbiased: bool, rng: np.random.Generator) -> Planted:
    from gpubridge.generators import wiring

    n, inside_share = shape.n, 1.0 if unbiased else 1 - mixing
    state = rng.integers(2**63, size=1, dtype=np.uint64)
    sizes, degrees = shape.draw_sizes(rng, at_least=2 if mixing else 1), shape.draw_degrees(rng)
    inside = np.floor(degrees * inside_share + rng.random(n)).astype(np.int64)

    # Nodes are numbered by seat, so that each community's nodes and stubs lie together.
    communities, seats = np.repeat(np.arange(len(sizes)), sizes), np.arange(n)
    neediest = np.argsort(-inside, kind="stable")
    wiring.seat_nodes(inside[neediest], sizes[communities], seats, state)
    seated = neediest[np.argsort(seats)]
    outside = (degrees - inside)[seated]
    inside = np.minimum(inside[seated], sizes[communities] - 1)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    within = wiring.Stubs.paired(inside, starts, np.arange(n), state)
    if unbiased:
        keepers = np.empty(round(mixing * len(within.links()[0])), np.int64)
        wiring.cut_links(within, np.arange(n), keepers, state)
        between = _links_to_outside(keepers, sizes, communities, rng)
    else:
        between = wiring.Stubs.paired(outside, np.array([0, n]), communities, state).links()
    src, dst = (np.concatenate(ends) for ends in zip(within.links(), between, strict=True))
    if 2 * len(src) < (1 - _MOST_LOST) * degrees.sum():
        raise InputError(
            f"only {2 * len(src) / degrees.sum():.0%} of the links fit these communities; "
            "raise min_size or max_size, or lower the degrees"
        )
    shuffled = rng.permutation(n)  # so that no method can gain from the numbering
    return planted(shuffled[src], shuffled[dst], communities[np.argsort(shuffled)])


def _power_law(least: float, most: float, exponent: float, quantiles: ndarray) -> ndarray:
    power = 1 - exponent
    if abs(power) < 1e-9:
        return np.asarray(least * (most / least) ** quantiles)
    return np.asarray((least**power + quantiles * (most**power - least**power)) ** (1 / power))


@dataclass(frozen=True)
class _Shape:
    n: int
    mean_degree: float
    max_degree: int
    degree_exponent: float
    min_size: int
    max_size: int
    size_exponent: float

    def check(self, mixing: float, inside_share: float) -> None:
        n, least = whole_number("n", self.n, 2), whole_number("min_size", self.min_size, 2)
        most = min(whole_number("max_size", self.max_size, least), n)
        number_between("max_degree", whole_number("max_degree", self.max_degree), 1, n - 1)
        number_between("degree_exponent", self.degree_exponent, 0, 10)
        number_between("size_exponent", self.size_exponent, 0, 10)
        number_between(
            "with this max_degree and exponent, mean_degree",
            self.mean_degree,
            self._mean_from(1),
            self.max_degree,
        )
        check_fits(n, self.mean_degree)
        fewest = max(math.ceil(n / most), 2 if mixing else 1)
        if fewest > n // least:
            several = "two or more " if mixing else ""
            raise InputError(
                f"{n} nodes can't be split into {several}communities of {least} to {most}"
            )
        if self.max_degree * inside_share > most - 1:
            raise InputError(
                f"a node of degree {self.max_degree} needs {self.max_degree * inside_share:g} neighbours in its "
                f"community, which has at most {most} nodes; raise max_size or lower max_degree"
            )

    def _mean_from(self, least: float) -> float:
        quantiles = (np.arange(20_000) + 0.5) / 20_000
        return float(_power_law(least, self.max_degree, self.degree_exponent, quantiles).mean())

    def draw_degrees(self, rng: np.random.Generator) -> ndarray:
        low, high = 1.0, float(self.max_degree)
        for _ in range(40):
            middle = (low + high) / 2
            if self._mean_from(middle) < self.mean_degree:
                low = middle
            else:
                high = middle
        real = _power_law(low, self.max_degree, self.degree_exponent, rng.random(self.n))
        return np.minimum(np.floor(real + rng.random(self.n)), self.max_degree).astype(np.int64)

    def draw_sizes(self, rng: np.random.Generator, at_least: int) -> ndarray:
        """Largest first, and adding up to n."""
        n, least, most = self.n, self.min_size, min(self.max_size, self.n)
        real = _power_law(least, most + 1, self.size_exponent, rng.random(n // least))
        sizes = real.astype(np.int64).clip(least, most)
        count = int(np.abs(np.cumsum(sizes) - n).argmin()) + 1
        sizes = sizes[: max(count, math.ceil(n / most), at_least)]
        missing = n - int(sizes.sum())
        room = most - sizes if missing > 0 else sizes - least
        sizes += np.sign(missing) * rng.multivariate_hypergeometric(room, abs(missing))
        return np.sort(sizes)[::-1]


def _links_to_outside(
    keepers: ndarray, sizes: ndarray, communities: ndarray, rng: np.random.Generator
) -> tuple[ndarray, ndarray]:
    n, own = len(communities), communities[keepers]
    targets, clashing = np.empty_like(keepers), np.arange(len(keepers))
    for _ in range(_REDRAWS):
        left = own[clashing]
        past_it = np.cumsum(sizes)[left]
        targets[clashing] = (past_it + rng.integers(n - sizes[left])) % n
        keys = np.minimum(keepers, targets) * n + np.maximum(keepers, targets)
        order = np.argsort(keys, kind="stable")
        clashing = order[1:][keys[order[1:]] == keys[order[:-1]]]
        if not len(clashing):
            return keepers, targets
    raise InputError(
        "there are too few nodes outside a community for this mixing; lower it, or raise n"
    )

"""What pairs and sources cost on a graph, from counts alone, so that every machine chooses alike.

Costs are in nanoseconds of one core. The rates were fitted to 40 graphs of all kinds, and mostly
hold within a factor of 2. Only their ratios matter.
"""

import math
from typing import NamedTuple, Protocol

from gpubridge.arrays import Array
from gpubridge.engines import BETWEENNESS, Network, Removal, Task, Work


class Pilot(Protocol):
    """A sample of pairs, whose work shows what the graph's searches cost."""

    n_done: int
    sums: Array
    work: Work


class _Rate(NamedTuple):
    a_node: float
    an_arc: float


_PAIR_BY_HOPS, _PAIR_BY_LENGTH = _Rate(13, 2.2), _Rate(95, 2)
_A_DRAW, _A_JOINED_PAIR, _A_LINK = 30, 1000, 35
_SHALLOW_SOURCE, _DEEP_SOURCE, _WEIGHTED_SOURCE = _Rate(10, 1.7), _Rate(35, 3), _Rate(50, 8)
_SOURCE_SET_UP = _Rate(300, 40)
_LEAST_FOR_A_SOURCE, _A_STEP_UNDONE = 1000, 4
_BALANCED = 1.3  # times a plain source
_DEEP_HOPS = 15  # along paths this long, the sources of a batch share few steps
_NODES_IN_CACHE = 15_000
# Sources are cheaper when all are run, since neighbours share batches and trees come free.
_EXACT_BY_HOPS, _EXACT_BY_LENGTH = 0.55, 0.85
_USUAL_CORE = 0.6  # the rates hold while at least this share of the nodes are not leaves

NOT_WORTH_A_PILOT = 1.2e8
ALWAYS_AFFORDABLE = 3e9  # a sampler that was asked for may cost this, however cheap an exact run is
SMALL_RUN = 3e10  # it takes seconds, since a whole run's cost is an upper bound


class Costs(NamedTuple):
    pair: float
    sampled_source: float
    exact_source: float
    source_set_up: float
    n_nodes: int
    whole_search: float  # from one source, if it reaches every node
    reached: float  # the share of that which the usual source takes
    is_deep: bool

    def balanced_draw(self, n_components: int) -> float:
        """One balanced source in each of so many components."""
        reached = min(self.reached * n_components, 1)
        return _BALANCED * self.whole_search * reached + _LEAST_FOR_A_SOURCE * n_components

    @property
    def exact_run(self) -> float:
        return self.n_nodes * self.exact_source


def _whole_graph(network: Network, rate: _Rate) -> float:
    arcs = network.n_edges * (1 if network.directed else 2)
    return rate.a_node * network.n_nodes + rate.an_arc * arcs


def _source(network: Network, deep: bool, alone: bool = False) -> float:
    """If it reaches every node. One that is searched `alone` costs as if there were lengths."""
    cache_misses: float = max(network.n_nodes / _NODES_IN_CACHE, 1) ** 0.25
    if network.lengths is not None or alone:
        return _whole_graph(network, _WEIGHTED_SOURCE) * cache_misses
    if deep:
        return _whole_graph(network, _DEEP_SOURCE)
    return _whole_graph(network, _SHALLOW_SOURCE) * cache_misses


def _searched_share(network: Network) -> float:
    """A source without weight takes no search."""
    return float((network.ends.starts > 0).mean()) if network.ends else 1.0


def _exact_share(network: Network, core: int) -> float:
    """Folding takes both sources and nodes away: at least the leaves, so that `core` are left."""
    unfolded = min(core / (_USUAL_CORE * network.n_nodes), 1) if network.is_foldable else 1.0
    return unfolded**2 * (_EXACT_BY_HOPS if network.lengths is None else _EXACT_BY_LENGTH)


def most_for_exact(network: Network, core: int) -> float:
    """An exact run's cost at worst, known before any pilot."""
    source = max(_source(network, deep=True), _source(network, deep=False))
    return network.n_nodes * _searched_share(network) * source * _exact_share(network, core)


def pair_cost(pilot: Pilot, network: Network) -> float:
    work, rate = pilot.work, _PAIR_BY_HOPS if network.lengths is None else _PAIR_BY_LENGTH
    searching = rate.a_node * work.nodes + rate.an_arc * work.arcs
    crediting = _A_JOINED_PAIR * work.joined + _A_LINK * work.links
    return _A_DRAW + (searching + crediting) / pilot.n_done


def _reached(pilot: Pilot | None, network: Network) -> float:
    """The share of the arcs that a source reaches: the root if one component has most of them."""
    joined = min((pilot.work.joined + 1) / (pilot.n_done + 1), 1) if pilot else 1.0
    return joined if network.has_cutoff else min(joined**0.5, 4 * joined)


def source_by_source(network: Network, passes: float, pilot: Pilot | None) -> float:
    """An exact run without lanes or folding, so many times over. Without a pilot, at worst."""
    source = _source(network, deep=True, alone=True) * _reached(pilot, network)
    return passes * network.n_nodes * _searched_share(network) * (source + _LEAST_FOR_A_SOURCE)


def choosing_exactly(network: Network, steps: int, pilot: Pilot | None) -> float:
    """After the first step, a cutoff leaves only the sources near the last node to search again."""
    again = min(2 * _reached(pilot, network), 1) if network.has_cutoff else 1
    return source_by_source(network, 1 + (steps - 1) * again, pilot)


def undoing_steps(removal: Removal, pilot: Pilot | None) -> float:
    """An exact removal curve. Most steps change few distances, so they cost far less than a search."""
    network, going = removal.network, int((removal.lasts < removal.n_steps).sum())
    searches = source_by_source(network, (1 + removal.n_steps) ** 0.25, pilot)
    return searches + _A_STEP_UNDONE * network.n_nodes * (removal.n_steps + going)


def _is_deep(pilot: Pilot, task: Task) -> bool:
    joined = pilot.work.joined
    hops = round(float(pilot.sums[:, BETWEENNESS].sum())) + (0 if task.edges else joined)
    return hops > _DEEP_HOPS * joined


def costs_from(pilot: Pilot | None, network: Network, task: Task, core: int) -> Costs:
    """Without a pilot, a source is taken to reach the whole of a deep graph."""
    is_deep = not pilot or _is_deep(pilot, task)
    whole_search, reached = _source(network, is_deep), _reached(pilot, network)
    source = (whole_search * reached + _LEAST_FOR_A_SOURCE) * _searched_share(network)
    return Costs(
        pair=pair_cost(pilot, network) if pilot else math.inf,
        sampled_source=source,
        exact_source=source * _exact_share(network, core),
        source_set_up=_whole_graph(network, _SOURCE_SET_UP),
        n_nodes=network.n_nodes,
        whole_search=whole_search,
        reached=reached,
        is_deep=is_deep,
    )

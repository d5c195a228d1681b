"""A graph's weights as the lengths that engines add up."""

import math
from dataclasses import replace

from gpubridge.arrays import namespace
from gpubridge.engines import Network
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph, name_edge


def network_of(
    graph: Graph, invert: bool = False, ignore_weights: bool = False, cutoff: float = math.inf
) -> Network:
    """Lengths are scaled by a power of two, which is exact, so that no sum of them overflows."""
    if invert and not graph.weighted:
        raise InputError("invert needs weights; name them with --weight (weight= in Python)")
    weights = graph.strengths if invert else graph.lengths
    lengths = None
    if weights is not None and graph.n_edges and not ignore_weights:
        xp = namespace(weights)
        least, most = float(weights.min()), float(weights.max())
        if math.isinf(most):
            edge = int(xp.argmax(weights))
            raise InputError(
                f"the strengths of edge {_name(graph, edge)} add up past the largest float"
            )
        if least / most < 1e-300:
            raise lost_length(graph, int(xp.argmax(weights) if invert else xp.argmin(weights)))
        if least != most:  # equal lengths give the unweighted scores, by the faster kernels
            shift = -math.frexp(least if invert else most)[1]
            scaled = weights * 2.0 ** (shift // 2) * 2.0 ** (shift - shift // 2)
            lengths = 1 / scaled if invert else scaled
            shift = -shift if invert else shift
            cutoff = cutoff * 2.0 ** (shift // 2) * 2.0 ** (shift - shift // 2)
        else:
            cutoff = cutoff * least if invert else cutoff / least
    network = Network(graph.n_nodes, graph.src, graph.dst, graph.directed, lengths)
    return _with_cutoff(network, cutoff)


def _with_cutoff(network: Network, cutoff: float) -> Network:
    """One that no path can reach is dropped, so that the run may fold."""
    if not cutoff:
        return replace(network, lengths=None, cutoff=0)
    if network.lengths is not None:
        longest = float(network.lengths.sum()) if cutoff < math.inf else 0.0
        return network if cutoff > 2 * longest else replace(network, cutoff=cutoff)
    if cutoff >= network.n_nodes - 1:
        return network
    return replace(network, cutoff=math.floor(cutoff * (1 + network.tie_tolerance)))


def _name(graph: Graph, edge: int) -> str:
    return name_edge(graph.nodes, graph.src[edge], graph.dst[edge], graph.directed)


def lost_length(graph: Graph, edge: int) -> InputError:
    return InputError(
        f"edge {_name(graph, edge)} is so short beside the paths that lead to it that its length is "
        "lost in rounding; merge its two ends, or narrow the range of the weights"
    )

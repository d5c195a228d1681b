"""`communities` and `community_hierarchy`: check the options, and start the method."""

from typing import Any, Unpack

from gpubridge.arrays import Frame
from gpubridge.checks import number_between, one_of, seeded, whole_number
from gpubridge.communities.hierarchy import Hierarchy, Levels
from gpubridge.communities.louvain import louvain
from gpubridge.edge_measures.differential import differential_betweenness
from gpubridge.engines import BACKENDS, LengthLostError, resources_of
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph, on_host
from gpubridge.io import as_graph
from gpubridge.measures.lengths import lost_length, network_of
from gpubridge.measures.paths import GraphOptions
from gpubridge.progress import Meter, Progress

_DIFFERENTIAL = ("lam", "c", "pairs", "distances", "invert")
# What each takes besides the graph's keywords, seed, backend, threads and progress.
METHODS = {
    "louvain": ("resolution",),
    "girvan-newman": ("invert",),
    "bridgeness": ("invert",),
    "path-sharing": (),
    "differential": _DIFFERENTIAL,
    "vertex": ("invert",),
    "vertex-edge": ("invert", "tolerance"),
}
_ON_CPU_ONLY = ("path-sharing", "differential")
_ADVICE = (
    "louvain and path-sharing are far quicker, and asking for a number of communities stops early"
)


class MethodOptions(GraphOptions, total=False):
    seed: int | None
    backend: str
    threads: int | None
    progress: Progress
    invert: bool
    resolution: float
    tolerance: float
    lam: float
    c: int
    pairs: str
    distances: str


def communities(
    graph: Any,
    method: str = "louvain",
    *,
    n_communities: int | None = None,
    **options: Unpack[MethodOptions],
) -> Frame:
    """`vertex` and `partition`, numbered from the largest. A node in two communities has two rows.

    method: "louvain"; the divisive "girvan-newman", "bridgeness", "path-sharing" and
        "differential"; or the overlapping "vertex" and "vertex-edge".
    n_communities: the first level with at least this many, rather than that of highest modularity.
    seed: makes the breaking of ties repeatable.
    resolution is Louvain's; tolerance (0.1) is vertex-edge's; lam, c, pairs and distances are those
    of `differential_betweenness`. `attrs` gives `method` and `modularity`.
    """
    method = _checked(method, options)
    if method != "louvain":
        enough = None if n_communities is None else whole_number("n_communities", n_communities)
        return _hierarchy(graph, method, options, enough).partition(n_communities)
    if n_communities is not None:
        raise InputError(
            "louvain can't aim at a number of communities; change its resolution, or use another method"
        )
    frame = louvain(
        graph, **_some(options, *GraphOptions.__optional_keys__, "resolution", "seed", "backend")
    )
    frame.attrs = frame.attrs | {"method": method}
    return frame


def community_hierarchy(graph: Any, method: str, **options: Unpack[MethodOptions]) -> Hierarchy:
    """All levels of one of `communities`' methods, with their modularity `curve`."""
    method = _checked(method, options)
    if method == "louvain":
        raise InputError("louvain gives one partition, and no hierarchy")
    return _hierarchy(graph, method, options, None)


def _some(options: Any, *names: str) -> Any:
    return {name: options[name] for name in names if name in options}


def _checked(method: str, options: MethodOptions) -> str:
    method = one_of("method", str(method).replace("_", "-"), METHODS)
    allowed = {
        *GraphOptions.__optional_keys__,
        "seed",
        "backend",
        "threads",
        "progress",
        *METHODS[method],
    }
    if unknown := sorted(options.keys() - allowed):
        raise InputError(f"the method {method} does not take {', '.join(unknown)}")
    return method


def _hierarchy(data: Any, method: str, options: MethodOptions, enough: int | None) -> Hierarchy:
    one_of(
        "backend",
        options.get("backend", "auto"),
        BACKENDS[:2] if method in _ON_CPU_ONLY else BACKENDS,
    )
    graph = as_graph(data, **_some(options, *GraphOptions.__optional_keys__))
    if method in _ON_CPU_ONLY:
        graph = as_graph(graph, directed=False)
    if enough and enough > graph.n_nodes and not method.startswith("vertex"):
        raise InputError(f"can't make {enough} communities of {graph.n_nodes} nodes")
    try:
        return Hierarchy(graph, method, _levels(on_host(graph), method, options, enough))
    except LengthLostError as lost:
        raise lost_length(graph, lost.edge) from None


def _levels(graph: Graph, method: str, options: MethodOptions, enough: int | None) -> Levels:
    from gpubridge.communities.divisive import by_betweenness, by_fixed_scores, divide
    from gpubridge.communities.overlapping import decompose
    from gpubridge.communities.pieces import Cutter
    from gpubridge.communities.sharing import by_path_sharing

    rng, resources = seeded(options.get("seed")), resources_of(options.get("threads"), None)
    progress = options.get("progress")
    if method == "differential":
        scores = differential_betweenness(
            graph, **_some(options, *_DIFFERENTIAL, "threads", "progress")
        )
        removals = by_fixed_scores(
            scores["differential_betweenness"].to_numpy(), rng.permutation(graph.n_edges)
        )
        return divide(graph, removals, Meter(False, graph.n_edges, "edges"), enough)
    if method == "path-sharing":
        with Meter(progress, graph.n_edges, "edges", "louvain is far quicker") as meter:
            return divide(
                graph,
                by_path_sharing(graph, rng.permutation(graph.n_edges), resources),
                meter,
                enough,
            )

    with Meter(progress, graph.n_edges, "edges", _ADVICE) as meter:
        # Within a removal the bar creeps by a share of one edge, which is what gives an early estimate.
        creeps = not method.startswith("vertex")
        cutter = Cutter(
            network_of(graph, options.get("invert", False)), options.get("backend", "auto"), resources,
            lambda share: meter.advance(min(share, 0.999 - meter.done % 1) if creeps or meter.done < 1 else 0),
        )  # fmt: skip
        if creeps:
            return divide(
                graph,
                by_betweenness(cutter, method == "bridgeness", rng.permutation(graph.n_edges)),
                meter,
                enough,
            )
        tolerance = number_between("tolerance", options.get("tolerance", 0.1), 0, 1)
        return decompose(
            graph, cutter, None if method == "vertex" else tolerance, rng, meter, enough
        )

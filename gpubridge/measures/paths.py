"""Bridgeness and betweenness."""

import os
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple, TypedDict, Unpack

from gpubridge.arrays import Array, Frame, namespace, on_device
from gpubridge.checks import one_of
from gpubridge.engines import (
    BACKENDS,
    BETWEENNESS,
    BRIDGENESS,
    LengthLostError,
    Task,
    resources_of,
)
from gpubridge.errors import InputError
from gpubridge.graph.core import Graph, edge_frame, node_frame
from gpubridge.graph.edge_list import Column
from gpubridge.io import as_graph
from gpubridge.measures import sampling
from gpubridge.measures.checkpoint import Checkpoint, digest, fingerprint
from gpubridge.measures.estimates import ERROR, Estimator
from gpubridge.measures.lengths import lost_length, network_of
from gpubridge.measures.planning import Plan, PrecisionPlan
from gpubridge.measures.run import Execution, run
from gpubridge.measures.sampling import Aim, FixedPairs, FixedSources, Selection
from gpubridge.measures.state import PAIRS, PairSample, State
from gpubridge.progress import Progress

_SAMPLING_KEYWORDS = ("k", "seed", "sources", "precision", "top")


class GraphOptions(TypedDict, total=False):
    """The keywords that every measure passes on to `as_graph`."""

    src: Column
    dst: Column
    weight: Column
    directed: bool | None
    nodes: Iterable[Any] | None


class PathOptions(GraphOptions, total=False):
    invert: bool
    normalized: bool
    exclude: str
    k: int | None
    seed: Any
    sources: Iterable[Any] | None
    precision: float | None
    sampler: str
    top: int | None
    backend: str
    threads: int | None
    memory_limit: int | str | None
    progress: Progress
    checkpoint: str | os.PathLike[str] | None
    client: Any


def bridgeness(graph: Any, **options: Unpack[PathOptions]) -> Frame:
    """Each node's betweenness, split into its bridgeness and its local term.

    Bridgeness counts the shortest paths through a node that neither start nor end at one of its
    neighbours. Returns `vertex`, `betweenness`, `bridgeness` and `local`; a sampled result also has
    `betweenness_se` and `bridgeness_se`. Its `attrs` give `backend`, `sources` and `exact`,
    with `precision` also `sampler` and `pairs`, and after a GPU run `cpu_sources`.

    graph: a `Graph`, or anything that `as_graph` takes, with its `src`, `dst`, `weight`,
        `directed` and `nodes`.
    invert: read weights as strengths, whose length is 1 / weight.
    normalized: divide as NetworkX divides betweenness.
    exclude: "both", or "source" to leave out only the paths that start at a neighbour.
    k, seed: estimate from k sources, drawn as NetworkX draws them.
    precision: sample until the median relative standard error of the top scores is at most this.
    top: how many scores that is judged on; by default 100.
    sampler: what `precision` draws: "pairs", "sources", or "auto" for whichever is cheapest on
        this graph, which may be an exact run.
    sources: these nodes' share of the exact score.
    backend: "auto", "cpu" or "cuda".
    threads, memory_limit: by default, the cores and the memory that the process may use.
    progress: True, False or a callback(done, total); by default, a bar on terminals.
    checkpoint: a file to save to every few seconds, and to resume from if it exists.
    client: a Dask client, whose workers then share the work.
    """
    return measure("bridgeness", graph, options).scores


def edge_bridgeness(graph: Any, **options: Unpack[PathOptions]) -> Frame:
    """`bridgeness` for edges, leaving out the paths that start or end at the edge's own ends.

    Returns `src`, `dst`, `betweenness`, `bridgeness` and `local`, and takes the same keywords.
    """
    return measure("edge_bridgeness", graph, options).scores


def betweenness(graph: Any, **options: Unpack[PathOptions]) -> Frame:
    """Plain betweenness: `vertex` and `betweenness`. Takes the keywords of `bridgeness`.

    `backend` may also be "cugraph", which takes no weights and gives no standard errors.
    """
    return measure("betweenness", graph, options).scores


class Measured(NamedTuple):
    scores: Frame
    drawn: FixedSources | FixedPairs


def measure(
    name: str, data: Any, options: PathOptions, drawn: FixedSources | FixedPairs | None = None
) -> Measured:
    """Given what another measure has `drawn`, this one uses the same sample."""
    if unknown := options.keys() - PathOptions.__optional_keys__:
        raise TypeError(f"{name}() got an unexpected keyword argument {unknown.pop()!r}")
    get: Any = options.get
    edges, split = name == "edge_bridgeness", name != "betweenness"
    exclude = one_of("exclude", get("exclude", "both"), ("both", "source"))
    sampler = one_of("sampler", get("sampler", "auto"), sampling.SAMPLERS)
    how = Execution(
        one_of("backend", get("backend", "auto"), BACKENDS if split else (*BACKENDS, "cugraph")),
        resources_of(get("threads"), get("memory_limit")),
        get("progress"),
        get("client"),
    )
    graph = as_graph(data, **{key: get(key) for key in GraphOptions.__optional_keys__})
    if how.backend == "cugraph" and get("precision") is not None:
        raise InputError("cuGraph gives no standard errors, so it can't aim at a precision")
    network = network_of(graph, get("invert", False))
    has_pairs = how.backend != "cuda" or network.lengths is None
    if sampler == PAIRS and not has_pairs:
        raise InputError("weighted pairs are sampled on the CPU, so leave out backend or sampler")
    if get("precision") is not None and on_device(network.src):
        how = replace(how, resources=replace(how.resources, keep_on_device=True))
    selection = drawn or sampling.select(
        graph, sampler=sampler, **{key: get(key) for key in _SAMPLING_KEYWORDS}
    )
    sampled = not isinstance(selection, FixedSources) or selection.kind == "sampled"
    task = Task(edges, split and exclude == "both", sampled, betweenness_only=not split)
    estimator = Estimator(network, task, get("normalized", False))
    plan = (
        PrecisionPlan(network, task, selection, estimator, has_pairs)
        if isinstance(selection, Aim)
        else Plan(network, task, selection)
    )
    try:
        state = run(network, task, plan, how, _checkpoint(name, graph, selection, options))
    except LengthLostError as lost:
        raise lost_length(graph, lost.edge) from None
    scores = _scores(state, estimator, sampled)
    columns = _columns(scores, split, sampled and how.backend != "cugraph")
    frame = (edge_frame if edges else node_frame)(graph, columns)
    frame.attrs = _attrs(state, graph.n_nodes, aimed=isinstance(selection, Aim))
    return Measured(frame, _drawn(state, selection))


def _scores(state: State, estimator: Estimator, sampled: bool) -> Array:
    sample = state.sample
    if isinstance(sample, PairSample):
        return estimator.from_pairs(sample)
    return estimator.from_sources(sample) if sampled else estimator.of_all(sample)


def _attrs(state: State, n: int, aimed: bool) -> dict[str, Any]:
    sample = state.sample
    if isinstance(sample, PairSample):
        n_sources, n_pairs = sampling.count_starts(sample.key, n, sample.goal), sample.goal
    else:
        n_sources, n_pairs = sample.goal, 0
    attrs = {"backend": state.backend, "sources": n_sources, "exact": state.exact}
    if state.cpu_sources or "cuda" in state.backend or "cugraph" in state.backend:
        attrs["cpu_sources"] = state.cpu_sources
    return attrs | {"sampler": state.sampler, "pairs": n_pairs} if aimed else attrs


def _drawn(state: State, selection: Selection) -> FixedSources | FixedPairs:
    sample = state.sample
    if isinstance(sample, PairSample):
        return FixedPairs(sample.key, sample.goal)
    kind = selection.kind if isinstance(selection, FixedSources) else "sampled"
    return FixedSources(kind, sample.order[: sample.goal], sample.spread_only)


def _checkpoint(
    name: str, graph: Graph, selection: Selection, options: PathOptions
) -> Checkpoint | None:
    """`top` is left out of a run's identity, so that a finished run can go on for a longer top."""
    path, seed, invert = options.get("checkpoint"), options.get("seed"), bool(options.get("invert"))
    if path is None:
        return None
    identity: dict[str, Any] = {
        "measure": name,
        "exclude": options.get("exclude", "both"),
        "invert": invert,
        **dict.fromkeys(("sources", "k", "pairs", "precision", "sampler")),
        "seed": int(seed) if isinstance(seed, Integral) else None,
    }
    if isinstance(selection, Aim):
        identity |= {"precision": selection.precision, "sampler": selection.sampler}
    elif isinstance(selection, FixedPairs):
        identity["pairs"] = [selection.key, selection.count]
    elif selection.kind == "sampled":
        identity["k"] = len(selection.order)
    else:
        identity["seed"] = None
        if selection.kind == "named":
            identity["sources"] = digest(selection.order.astype("int32"))
    return Checkpoint(path, fingerprint(graph, invert), identity)


def _columns(scores: Array, split: bool, with_errors: bool) -> dict[str, Array]:
    xp = namespace(scores)
    columns = {"betweenness": scores[:, BETWEENNESS]}
    if split:
        columns["bridgeness"] = xp.minimum(scores[:, BRIDGENESS], scores[:, BETWEENNESS])
        columns["local"] = columns["betweenness"] - columns["bridgeness"]
    if with_errors:
        columns["betweenness_se"] = scores[:, ERROR + BETWEENNESS]
    if with_errors and split:
        columns["bridgeness_se"] = scores[:, ERROR + BRIDGENESS]
    return columns

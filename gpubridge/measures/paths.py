"""Bridgeness and betweenness."""

import os
from collections.abc import Iterable
from numbers import Integral
from typing import Any, TypedDict, Unpack

from gpubridge import machine
from gpubridge.arrays import Array, Frame, namespace
from gpubridge.engines import BETWEENNESS, BRIDGENESS, LengthLostError, Resources, Task
from gpubridge.errors import InputError
from gpubridge.graph.convert import as_graph
from gpubridge.graph.core import Graph, edge_frame, node_frame
from gpubridge.graph.edge_list import Column
from gpubridge.measures import sampling
from gpubridge.measures.checkpoint import Checkpoint, State, digest, fingerprint
from gpubridge.measures.lengths import lost_length, network_of
from gpubridge.measures.run import Execution, run
from gpubridge.progress import Progress

BACKENDS = ("auto", "cpu", "cuda")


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
    `betweenness_se` and `bridgeness_se`. Its `attrs` give `backend`, `sources` and `exact`.

    graph: a `Graph`, or anything that `as_graph` takes, with its `src`, `dst`, `weight`,
        `directed` and `nodes`.
    invert: read weights as strengths, whose length is 1 / weight.
    normalized: divide as NetworkX divides betweenness.
    exclude: "both", or "source" to leave out only the paths that start at a neighbour.
    k, seed: estimate from k sources, drawn as NetworkX draws them.
    precision: sample until the top 100's median relative standard error is at most this.
    sources: these nodes' share of the exact score.
    backend: "auto", "cpu" or "cuda".
    threads, memory_limit: by default, the cores and the memory that the process may use.
    progress: True, False or a callback(done, total); by default, a bar on terminals.
    checkpoint: a file to save to every few seconds, and to resume from if it exists.
    client: a Dask client, whose workers then share the sources.
    """
    return _measure("bridgeness", graph, options)


def edge_bridgeness(graph: Any, **options: Unpack[PathOptions]) -> Frame:
    """`bridgeness` for edges, leaving out the paths that start or end at the edge's own ends.

    Returns `src`, `dst`, `betweenness`, `bridgeness` and `local`, and takes the same keywords.
    """
    return _measure("edge_bridgeness", graph, options)


def betweenness(graph: Any, **options: Unpack[PathOptions]) -> Frame:
    """Plain betweenness: `vertex` and `betweenness`. Takes the keywords of `bridgeness`.

    `backend` may also be "cugraph", which takes no weights and gives no standard errors.
    """
    return _measure("betweenness", graph, options)


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def resources_of(threads: int | None, memory_limit: int | str | None) -> Resources:
    return Resources(
        None if threads is None else sampling.whole_number("threads", threads),
        None if memory_limit is None else machine.parse_size(memory_limit),
    )


def _measure(name: str, data: Any, options: PathOptions) -> Frame:
    if unknown := options.keys() - PathOptions.__optional_keys__:
        raise TypeError(f"{name}() got an unexpected keyword argument {unknown.pop()!r}")
    get: Any = options.get
    edges, split = name == "edge_bridgeness", name != "betweenness"
    exclude = one_of("exclude", get("exclude", "both"), ("both", "source"))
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
    selection = sampling.select(graph, get("k"), get("seed"), get("sources"), get("precision"))
    sampled = selection.kind == "sampled"
    task = Task(edges, split and exclude == "both", sampled, selection.first_goal, not split)

    def scores_of(state: State) -> Array:
        drawn = state.order[: state.goal] if sampled else None
        return sampling.estimate(state.sums, drawn, graph, edges, get("normalized", False))

    def next_goal(state: State) -> int:
        if selection.precision is None:
            return state.goal
        scores, ranked = scores_of(state), BRIDGENESS if split else BETWEENNESS
        error = sampling.relative_error(scores[:, ranked], scores[:, 2 + ranked])
        return sampling.next_goal(state.goal, error, selection.precision, graph.n_nodes)

    try:
        state = run(
            network, task, selection, how, _checkpoint(name, graph, selection, options), next_goal
        )
    except LengthLostError as lost:
        raise lost_length(graph, lost.edge) from None
    frame = (edge_frame if edges else node_frame)(
        graph, _columns(scores_of(state), split, sampled and how.backend != "cugraph")
    )
    frame.attrs = {
        "backend": state.backend,
        "sources": state.goal,
        "exact": state.goal == graph.n_nodes,
    }
    return frame


def _checkpoint(
    name: str, graph: Graph, selection: sampling.Selection, options: PathOptions
) -> Checkpoint | None:
    path, seed, invert = options.get("checkpoint"), options.get("seed"), bool(options.get("invert"))
    if path is None:
        return None
    sampled = selection.kind == "sampled"
    identity = {
        "measure": name,
        "exclude": options.get("exclude", "both"),
        "invert": invert,
        "sources": digest(selection.order.astype("int32")) if selection.kind == "named" else None,
        "k": len(selection.order) if sampled and not selection.precision else None,
        "precision": selection.precision,
        "seed": int(seed) if sampled and isinstance(seed, Integral) else None,
    }
    return Checkpoint(path, fingerprint(graph, invert), identity)


def _columns(scores: Array, split: bool, with_errors: bool) -> dict[str, Array]:
    xp = namespace(scores)
    columns = {"betweenness": scores[:, BETWEENNESS]}
    if split:
        columns["bridgeness"] = xp.minimum(scores[:, BRIDGENESS], scores[:, BETWEENNESS])
        columns["local"] = columns["betweenness"] - columns["bridgeness"]
    if with_errors:
        columns["betweenness_se"] = scores[:, 2 + BETWEENNESS]
    if with_errors and split:
        columns["bridgeness_se"] = scores[:, 2 + BRIDGENESS]
    return columns

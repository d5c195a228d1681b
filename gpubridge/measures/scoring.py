"""One run of a path measure, from a graph and options to a labelled frame."""

from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

from gpubridge.arrays import Array, namespace, on_device
from gpubridge.engines import (
    BETWEENNESS,
    BRIDGENESS,
    LengthLostError,
    Network,
    Task,
    resources_of,
)
from gpubridge.errors import InputError
from gpubridge.graph.core import Frame, Graph, edge_frame, node_frame
from gpubridge.measures import sampling
from gpubridge.measures.checkpoint import Checkpoint, digest, fingerprint
from gpubridge.measures.estimates import ERROR, Estimator
from gpubridge.measures.lengths import lost_length, network_of
from gpubridge.measures.options import PathOptions
from gpubridge.measures.planning import Plan, PrecisionPlan
from gpubridge.measures.run import Execution, run
from gpubridge.measures.sampling import Aim, FixedPairs, FixedSources, Selection
from gpubridge.measures.state import PAIRS, PairSample, State


class Measured(NamedTuple):
    scores: Frame
    drawn: FixedSources | FixedPairs


def measure(
    name: str, graph: Graph, options: PathOptions, drawn: FixedSources | FixedPairs | None = None
) -> Measured:
    """Given what another measure has `drawn`, this one uses the same sample."""
    if options.backend == "cugraph" and options.precision is not None:
        raise InputError("cuGraph gives no standard errors, so it can't aim at a precision")
    network = network_of(graph, options.invert)
    has_pairs = options.backend != "cuda" or network.lengths is None
    if options.sampler == PAIRS and not has_pairs:
        raise InputError("weighted pairs are sampled on the CPU, so leave out backend or sampler")
    generator = None if drawn else sampling.state_of(options.seed)  # before anything is drawn
    selection = drawn or _select(graph, options)
    sampled = not isinstance(selection, FixedSources) or selection.kind == "sampled"
    split = name.endswith("bridgeness")
    task = Task(
        edges=name.startswith("edge_"),
        exclude_targets=split and options.exclude == "both",
        squares=sampled,
        betweenness_only=not split,
    )
    estimator = Estimator(network, task, options.normalized)
    plan: Plan | PrecisionPlan
    if isinstance(selection, Aim):
        plan = PrecisionPlan(network, task, selection, estimator, has_pairs)
    else:
        plan = Plan(network, task, selection)
    checkpoint = _checkpoint(name, graph, selection, options, generator)
    try:
        state = run(network, task, plan, _execution(network, options), checkpoint)
    except LengthLostError as lost:
        raise lost_length(graph, lost.edge) from None
    scores = _scores(state, estimator, sampled)
    columns = _columns(scores, split, with_errors=sampled and options.backend != "cugraph")
    frame = edge_frame(graph, columns) if task.edges else node_frame(graph, columns)
    frame.attrs = _attrs(state, graph.n_nodes, aimed=isinstance(selection, Aim))
    frame.attrs |= {"invert": True} if options.invert else {}
    return Measured(frame, _drawn(state, selection))


def _select(graph: Graph, options: PathOptions) -> Selection:
    return sampling.select(
        graph,
        k=options.k,
        seed=options.seed,
        sources=options.sources,
        precision=options.precision,
        sampler=options.sampler,
        top=options.top,
    )


def _execution(network: Network, options: PathOptions) -> Execution:
    resources = resources_of(options.threads, options.memory_limit)
    if options.precision is not None and on_device(network.src):
        resources = replace(resources, keep_on_device=True)
    return Execution(options.backend, resources, options.progress, options.client)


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
    if aimed:
        attrs |= {"sampler": state.sampler, "pairs": n_pairs}
    return attrs


def _drawn(state: State, selection: Selection) -> FixedSources | FixedPairs:
    sample = state.sample
    if isinstance(sample, PairSample):
        return FixedPairs(sample.key, sample.goal)
    kind = selection.kind if isinstance(selection, FixedSources) else "sampled"
    return FixedSources(kind, sample.order[: sample.goal], sample.spread_only)


def _checkpoint(
    name: str, graph: Graph, selection: Selection, options: PathOptions, generator: float | None
) -> Checkpoint | None:
    """`top` is left out of a run's identity, so that a finished run can go on for a longer top."""
    if options.checkpoint is None:
        return None
    seed, invert = options.seed, bool(options.invert)
    identity: dict[str, Any] = {
        "measure": name,
        "exclude": options.exclude,
        "invert": invert,
        **dict.fromkeys(("sources", "k", "pairs", "precision", "sampler")),
        "seed": int(seed) if isinstance(seed, Integral) else None,
        "generator": generator,
    }
    if isinstance(selection, Aim):
        identity |= {"precision": selection.precision, "sampler": selection.sampler}
    elif isinstance(selection, FixedPairs):
        identity["pairs"] = [selection.key, selection.count]
    elif selection.kind == "sampled":
        identity["k"] = len(selection.order)
    else:
        identity["seed"] = identity["generator"] = None
        if selection.kind == "named":
            identity["sources"] = digest(selection.order.astype("int32"))
    identity |= {"directed": graph.directed, "weight": graph.weighted}
    return Checkpoint(options.checkpoint, fingerprint(graph, invert), identity)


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

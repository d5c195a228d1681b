"""What the functions of this folder share: their job, and what they say of their run."""

from dataclasses import replace
from typing import Any

from gpubridge.measures.counted import counted
from gpubridge.measures.run import counting_on
from gpubridge.measures.scoring import Job
from gpubridge.measures.state import PairSample


def for_groups(job: Job) -> Job:
    """Its sources are weights of the pairs' starts, with `precision` or without."""
    options = job.options
    if options.sources is not None and job.counted.is_source is None:
        pairs = counted(job.graph, options.sources, options.targets, options.node_weight)
        job = job._replace(network=replace(job.network, ends=pairs.ends), counted=pairs)
    return job.but(backend="cpu")


def after(job: Job, sample: PairSample) -> Job:
    """For the next part of a run, whose progress goes on from there."""
    return job.but(progress=counting_on(job.options.progress, sample.n_done))


def attrs_of(sample: PairSample | None) -> dict[str, Any]:
    return {"backend": "cpu", "exact": sample is None, "pairs": sample.goal if sample else 0}

"""What the functions of this folder share: their job, and what they say of their run."""

from dataclasses import replace
from typing import Any

from gpubridge.errors import warn_of_unused
from gpubridge.measures.counted import counted
from gpubridge.measures.run import counting_on
from gpubridge.measures.samples.pairs import PairSample
from gpubridge.measures.scoring import Job
from gpubridge.measures.together.sampled import Drawn


def for_groups(job: Job) -> Job:
    """Its sources are weights of the pairs' starts, with `precision` or without."""
    options = job.options
    if options.sources is not None and job.counted.is_source is None:
        pairs = counted(job.graph, options.sources, options.targets, options.node_weight)
        job = job._replace(network=replace(job.network, ends=pairs.ends), counted=pairs)
    return job.here()


def after(job: Job, sample: PairSample) -> Job:
    """For the next part of a run, whose progress goes on from there."""
    return job.but(progress=counting_on(job.options.progress, sample.n_done))


def attrs_of(drawn: Drawn | None) -> dict[str, Any]:
    """Only sampled paths have kernels, so an exact run is the CPU's."""
    if drawn is None:
        return {"backend": "cpu", "exact": True, "pairs": 0}
    return {"backend": drawn.backend, "exact": False, "pairs": drawn.sample.goal}


def warn_if_no_gpu_ran(backend: str, attrs: dict[str, Any]) -> None:
    if backend == "cuda" and attrs["exact"]:
        warn_of_unused("this run is exact, and only sampled paths have kernels", backend=backend)

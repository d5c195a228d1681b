"""What the functions of this folder share: their job, and what they say of their run."""

from typing import Any

from gpubridge.graph.core import Graph
from gpubridge.measures.options import PathOptions
from gpubridge.measures.run import counting_on
from gpubridge.measures.scoring import Job, job_of
from gpubridge.measures.state import PairSample


def job_for(graph: Graph, options: PathOptions) -> Job:
    return job_of(graph, options, weighs_sources=True).but(backend="cpu")


def after(job: Job, sample: PairSample) -> Job:
    """For the next part of a run, whose progress goes on from there."""
    return job.but(progress=counting_on(job.options.progress, sample.n_done))


def attrs_of(sample: PairSample | None) -> dict[str, Any]:
    return {"backend": "cpu", "exact": sample is None, "pairs": sample.goal if sample else 0}

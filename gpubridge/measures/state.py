"""What a run has drawn and added up so far. A checkpoint saves it."""

from dataclasses import dataclass

import numpy as np

from gpubridge.arrays import Array
from gpubridge.engines import Work

SOURCES, PAIRS = "sources", "pairs"


@dataclass
class SourceSample:
    order: np.ndarray  # the sources, as drawn
    goal: int  # how many of them are wanted so far
    done: np.ndarray  # by node
    sums: Array
    spread_only: bool  # errors make no allowance for missed sources: with `k`, and in format 1

    @property
    def n_done(self) -> int:
        return int(self.done.sum())


@dataclass
class PairSample:
    key: int  # of the stream of pairs
    goal: int
    n_done: int  # always the first so many
    sums: Array
    work: Work


@dataclass
class State:
    """A run that chooses its sampler can hold both samples. Only the one in use gives scores."""

    sampler: str
    sources: SourceSample | None = None
    pairs: PairSample | None = None
    backend: str = ""
    cpu_sources: int = 0  # that a GPU left to the CPU, since the start or the last resumption

    @property
    def sample(self) -> SourceSample | PairSample:
        sample = self.pairs if self.sampler == PAIRS else self.sources
        assert sample is not None
        return sample

    @property
    def exact(self) -> bool:
        sample = self.sample
        return isinstance(sample, SourceSample) and sample.goal == len(sample.done)

    @property
    def n_set_aside(self) -> int:
        """How much is done in the sample that is not in use."""
        other = self.sources if self.sampler == PAIRS else self.pairs
        return other.n_done if other else 0

"""What a run has drawn and added up so far. A checkpoint saves it."""

from dataclasses import dataclass, field
from typing import Self, cast

from gpubridge.measures.samples import BALANCED, PAIRS, SOURCES, Rival, Sample
from gpubridge.measures.samples.balanced import BalancedSample
from gpubridge.measures.samples.pairs import PairSample
from gpubridge.measures.samples.sources import SourceSample

RIVALS: dict[str, type[Rival]] = {SOURCES: SourceSample, BALANCED: BalancedSample}
# In the order in which a checkpoint holds them.
SAMPLES: dict[str, type[Sample]] = {
    SOURCES: SourceSample,
    PAIRS: PairSample,
    BALANCED: BalancedSample,
}


@dataclass
class State:
    """A run that chooses its sampler can hold several samples. Only the one in use gives scores."""

    sampler: str = ""
    samples: dict[str, Sample] = field(default_factory=dict)
    rival: str = BALANCED  # the sampler that may take over from pairs
    backend: str = ""
    cpu_sources: int = 0  # that a GPU left to the CPU, since the start or the last resumption

    @classmethod
    def of(cls, sample: Sample) -> Self:
        return cls(sample.name, {sample.name: sample})

    def use(self, sample: Sample) -> None:
        self.sampler, self.samples[sample.name] = sample.name, sample

    @property
    def sample(self) -> Sample:
        return self.samples[self.sampler]

    @property
    def pairs(self) -> PairSample | None:
        return cast(PairSample | None, self.samples.get(PAIRS))

    @property
    def n_set_aside(self) -> int:
        """How much is done in the samples that are not in use."""
        return sum(each.progress[0] for each in self.samples.values() if each is not self.sample)

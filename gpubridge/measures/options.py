"""The keywords of the path measures, as one value to pass around."""

import dataclasses
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from gpubridge.checks import Seed, one_of, switches
from gpubridge.engines import BACKENDS, resources_of
from gpubridge.errors import warn_of_unused
from gpubridge.measures.sampling import SAMPLERS, TOP
from gpubridge.progress import Progress


@dataclass(frozen=True)
class PathOptions:
    invert: bool = False
    normalized: bool = False
    exclude: str = "both"
    k: int | None = None
    seed: Seed = None
    sources: Iterable[Any] | None = None
    precision: float | None = None
    sampler: str = "auto"
    top: int = TOP
    backend: str = "auto"
    threads: int | None = None
    progress: Progress = None
    memory_limit: int | str | None = None
    checkpoint: str | os.PathLike[str] | None = None
    client: Any = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any], backends: Collection[str] = BACKENDS) -> Self:
        """From a public function's `locals()`, checked as far as can be before a file is read."""
        options = cls(**{field.name: arguments[field.name] for field in dataclasses.fields(cls)})
        one_of("exclude", options.exclude, ("both", "source"))
        one_of("sampler", options.sampler, SAMPLERS)
        one_of("backend", options.backend, backends)
        resources_of(options.threads, options.memory_limit)
        switches(invert=options.invert, normalized=options.normalized)
        if options.k is None and options.precision is None:
            warn_of_unused("nothing is sampled without precision or k", seed=options.seed)
        if options.backend in ("cuda", "cugraph"):
            warn_of_unused(
                f"the {options.backend} back end has no use for them", threads=options.threads
            )
        if options.backend == "cugraph":
            warn_of_unused("cuGraph heeds none", memory_limit=options.memory_limit)
        return options

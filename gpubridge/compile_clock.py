"""When kernels were last compiled or loaded, so that no forecast counts that time as work."""

import contextlib
import math
import time
from collections.abc import Iterator


class _Clock:
    def __init__(self) -> None:
        self._jobs: list[None] = []  # a list, since threads may append and pop at any time
        self._last_ended = -math.inf

    @contextlib.contextmanager
    def busy(self) -> Iterator[None]:
        self._jobs.append(None)
        try:
            yield
        finally:
            self._last_ended = time.monotonic()
            self._jobs.pop()

    def was_busy_since(self, moment: float) -> bool:
        return bool(self._jobs) or self._last_ended > moment


compiler = _Clock()

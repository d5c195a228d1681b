"""The errors that gpubridge raises on purpose."""

import inspect
import os
import warnings


class GpubridgeError(Exception):
    """Base of every error below."""


class InputError(GpubridgeError, ValueError):
    """A graph, file or argument that can't be used."""


class BackendError(GpubridgeError, RuntimeError):
    """The back end that was asked for is missing or does not work."""


class MemoryLimitError(GpubridgeError, MemoryError):
    """Even one source at a time does not fit in the memory allowed."""


class InputWarning(UserWarning):
    """The input could be read in two ways. The message says which was taken, and how to choose."""


class BackendWarning(UserWarning):
    """A GPU is there but does not work, so the CPU is used."""


class CheckpointError(InputError):
    """A checkpoint is damaged, or belongs to another run."""


def warn_of_input(message: str) -> None:
    """Point at the caller's own line, however deep in the package the doubt arose."""
    package, frame, level = os.path.dirname(__file__) + os.sep, inspect.currentframe(), 1
    while frame and (
        frame.f_code.co_filename.startswith(package)
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)

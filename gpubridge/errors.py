"""The errors that gpubridge raises on purpose."""

import contextlib
import inspect
import os
import threading
import warnings
from collections.abc import Iterator

_FILTERS = threading.RLock()


class GpubridgeError(Exception):
    """Base of every error below."""


class InputError(GpubridgeError, ValueError):
    """A graph, file or argument that can't be used."""


class BackendError(GpubridgeError, RuntimeError):
    """The back end that was asked for is missing or does not work."""


class MemoryLimitError(GpubridgeError, MemoryError):
    """Even one source at a time does not fit in the memory allowed."""


class InputWarning(UserWarning):
    """The input could be read in two ways. The message says which was taken, and how to choose.

    An argument that changes nothing also brings one.
    """


class BackendWarning(UserWarning):
    """A GPU is there but does not work, so the CPU is used."""


class CheckpointError(InputError):
    """A checkpoint is damaged, or belongs to another run."""


class UnreadableFileError(GpubridgeError, OSError):
    """A file that can't be opened."""


class _MissingFileError(UnreadableFileError, FileNotFoundError):
    pass


class _ForbiddenFileError(UnreadableFileError, PermissionError):
    pass


class _NoFolderError(UnreadableFileError, NotADirectoryError):
    pass


@contextlib.contextmanager
def naming_unreadable_files() -> Iterator[None]:
    """The error stays of its own kind, and becomes a `GpubridgeError` too."""
    try:
        yield
    except OSError as error:
        kinds = (
            kind for kind in UnreadableFileError.__subclasses__() if type(error) in kind.__bases__
        )
        if kind := next(kinds, None):
            raise kind(error.errno, error.strerror, error.filename) from None
        raise


def one_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"


def shown(text: object) -> str:
    """A piece of the input, short enough for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def not_a_node(label: object) -> str:
    """The message for a label that the graph lacks. A number has no quotes."""
    return (
        f"{shown(label) if isinstance(label, str) else repr(label)[:60]} is not a node of the graph"
    )


def warn_of_input(message: str) -> None:
    """Point at the caller's own line, however deep in the package the doubt arose."""
    package, frame, level = os.path.dirname(__file__) + os.sep, inspect.currentframe(), 1
    while frame and (
        frame.f_code.co_filename.startswith(package)
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def warn_of_unused(reason: str, **given: object) -> None:
    """Of arguments that change nothing here. One that is None was not given."""
    for name, value in given.items():
        if value is not None:
            warn_of_input(f"{name} is ignored: {reason}")


@contextlib.contextmanager
def refusing_surrogates() -> Iterator[None]:
    """Python's text may hold half a character, which neither pandas 3 nor any file can."""
    try:
        yield
    except UnicodeEncodeError as error:
        text = error.object[max(error.start - 30, 0) : error.end + 30]
        raise InputError(
            f"the text {text!a} holds a lone surrogate, which is no character; decode it anew, or replace it"
        ) from None


@contextlib.contextmanager
def silenced(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Filters belong to the whole process, and two threads would restore each other's."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category)
        yield

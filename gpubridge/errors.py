"""The errors that gpubridge raises on purpose."""


class GpubridgeError(Exception):
    """Base of every error below."""


class InputError(GpubridgeError, ValueError):
    """A graph, file or argument that can't be used."""


class BackendError(GpubridgeError, RuntimeError):
    """The back end that was asked for is missing or does not work."""


class MemoryLimitError(GpubridgeError, MemoryError):
    """Even one source at a time does not fit in the memory allowed."""


class InputWarning(UserWarning):
    """A file could be read in two ways. The message says which was taken, and how to choose."""


class BackendWarning(UserWarning):
    """A GPU is there but does not work, so the CPU is used."""


class CheckpointError(InputError):
    """A checkpoint is damaged, or belongs to another run."""

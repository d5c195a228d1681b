"""Which of a file's several matrices is the graph."""

from gpubridge.errors import InputError
from gpubridge.io.source import Source


def named_by_caller(names: list[str], source: Source) -> int | None:
    if source.hints.sheet is None:
        return None
    wanted = str(source.hints.sheet)
    if wanted in names:
        return names.index(wanted)
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    raise InputError(f"there is no matrix {wanted!r}; it holds {', '.join(names[:20])}")


def choose_matrix(names: list[str], source: Source) -> int:
    """Of matrices over the same nodes, the first."""
    chosen = named_by_caller(names, source)
    if chosen is None and len(names) > 1:
        source.assume(
            f"read the first of its {len(names)} matrices ({', '.join(names[:5])}); choose another with --sheet"
        )
    return chosen or 0

"""Find the column that the caller named."""

import re
from collections.abc import Sequence
from numbers import Integral

from gpubridge.errors import InputError
from gpubridge.graph.core import Column, Graph


def plain(name: object) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name)).lower()


def position(names: Sequence[object], column: Column, role: str) -> int:
    """A column's position, from its name or from a position."""
    for same in (lambda name: name == column, lambda name: plain(name) == plain(column)):
        matches = [at for at, name in enumerate(names) if name is not None and same(name)]
        if len(matches) > 1:
            raise InputError(
                f"several columns are called {column!r}; give {role} as a position from 0"
            )
        if matches:
            return matches[0]
        if isinstance(column, Integral):
            break
    if re.fullmatch(r"[0-9]{1,9}", str(column)) and int(str(column)) < len(names):
        return int(str(column))
    listing = ", ".join(str(at if name is None else name) for at, name in enumerate(names[:30]))
    raise InputError(f"{role}: there is no column {column!r}; the columns are {listing}")


def attribute_called(graph: Graph, name: object) -> object | None:
    """As columns are matched: exactly, or else the only one that differs in case or punctuation."""
    known = [] if graph._attributes is None else list(graph._attributes.columns)
    alike = [each for each in known if plain(each) == plain(name) != ""]
    return name if name in known else alike[0] if len(alike) == 1 else None

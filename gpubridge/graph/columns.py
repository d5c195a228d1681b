"""Which columns of an edge table hold the two ends and the weight."""

import itertools
import re
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from gpubridge.errors import InputError
from gpubridge.graph.core import Column
from gpubridge.graph.edge_list import Wanted

# In order of preference, without case, spaces or punctuation.
_USUAL_ENDS = [
    pair.split("/")
    for pair in """
    source/target src/dst from/to node1/node2 source/destination src/dest src/tgt src/trg
    sourceid/targetid srcid/dstid fromid/toid fromnode/tonode fromnodeid/tonodeid
    sourcenode/targetnode nodea/nodeb vertex1/vertex2 origin/destination origin/dest id1/id2
    startid/endid protein1/protein2 sender/receiver sender/recipient ego/alter
    """.split()
]
SAMPLE_ROWS = 5000

Sample = Callable[[int], set[Any]]  # the values at the top of a column


def plain(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name)).lower()


def usual_ends(names: Sequence[object]) -> tuple[int, int] | None:
    plain_names = [plain(name) for name in names]
    for src, dst in _USUAL_ENDS:
        if src in plain_names and dst in plain_names:
            return plain_names.index(src), plain_names.index(dst)
    return None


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


def choose(
    names: Sequence[object], wanted: Wanted, sample: Sample | None
) -> tuple[int, int, int | None]:
    """Positions of src, dst and the weight. A column without a name has None in `names`."""
    if len(names) < 2:
        raise InputError(f"an edge table needs two columns, and this has {len(names)}")
    given = [
        None if column is None else position(names, column, role)
        for role, column in (("src", wanted.src), ("dst", wanted.dst))
    ]
    weight = None
    unnamed_weight = wanted.weight == "weight" and not any(isinstance(name, str) for name in names)
    if wanted.weight is not None and not unnamed_weight:
        weight = position(names, wanted.weight, "weight")
    usual = usual_ends(names)
    if None not in given:
        ends = given
    elif usual:
        ends = [u if g is None else g for g, u in zip(given, usual, strict=True)]
    else:
        free = [at for at in range(len(names)) if at != weight and at not in given]
        if given == [None, None] and len(free) > 2:
            free = _check_first_two(names, free, sample)
        ends = [free.pop(0) if at is None and free else at for at in given]
    src, dst = ends
    if src is None or dst is None or src == dst:
        raise InputError("src and dst must be two different columns; name both (--src, --dst)")
    if unnamed_weight:
        weight = max(src, dst) + 1
        if weight >= len(names):
            raise InputError("weight: there is no column after the two ends to take it from")
    return src, dst, weight


def _check_first_two(names: Sequence[object], free: list[int], sample: Sample | None) -> list[int]:
    """The first two columns are the ends, unless two others look more like it."""
    if sample is None:
        if len(free) > 3:
            raise InputError(
                "can't tell which columns hold the two ends; name them with src and dst"
            )
        return free
    values = {at: sample(at) for at in free[:12]}
    filled = [at for at in values if values[at]]
    if len(filled) < 2:
        return free
    first, second = values[filled[0]], values[filled[1]]
    is_row_number = plain(names[filled[0]]) in ("", "id", "index", "unnamed0", "edgeid", "row")
    if filled[2:] and (is_row_number or not first & second):
        overlaps = {
            (a, b): len(values[a] & values[b]) / len(values[a] | values[b])
            for a, b in itertools.combinations(filled[is_row_number:], 2)
            # Ids and weights may share numbers by chance.
            if is_row_number
            or not all(re.fullmatch(r"[-+.,\de]+", value) for value in values[a] & values[b])
        }
        if any(overlaps.values()):
            src, dst = (names[at] or at for at in max(overlaps, key=overlaps.__getitem__))
            raise InputError(
                f"can't tell which columns hold the two ends; name them, as in --src {src} --dst {dst}"
            )
    return filled

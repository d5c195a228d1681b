"""What a column's name says about it."""

import re
from collections.abc import Sequence

from gpubridge.graph.columns import plain

# In order of preference. These settle the ends, whatever the columns hold.
_USUAL_ENDS = """
    source/target src/dst from/to node1/node2 source/destination src/dest src/tgt src/trg
    sourceid/targetid srcid/dstid fromid/toid fromnode/tonode fromnodeid/tonodeid
    sourcenode/targetnode nodea/nodeb vertex1/vertex2 origin/destination origin/dest id1/id2
    startid/endid protein1/protein2 sender/receiver sender/recipient ego/alter
"""
# Two names that differ only by one of these may be the ends. The first kind tell the direction.
_START_AND_END = """
    source/target source/destination source/dest src/dst src/dest src/tgt from/to start/end
    origin/destination origin/dest orig/dest init/term subject/object sender/receiver
    sender/recipient departure/arrival pickup/dropoff payer/payee upstream/downstream
"""
_ONE_AND_OTHER = """
    a/b 1/2 0/1 u/v i/j x/y s/t f/t o/d head/tail left/right first/second parent/child pre/post
    citing/cited follower/followee caller/callee home/away winner/loser bait/prey exporter/importer
"""
_SERIES = {"0": "2", "1": "03", "a": "c"}  # V1 and V2 are no pair beside V3

_MEASURES = """
    weight weights count cnt sum mean total avg min max std score rating value length distance dist
    cost capacity speed flow lanes price amount freq frequency rank degree size age population
    time timestamp ts date datetime year month week day hour duration km miles minutes
    seconds quantity qty fee volume page pages
    lat latitude lon lng long longitude pos coord
"""
_DESCRIPTIONS = """
    label name title description group type kind class category community cluster partition
    department gender sex color colour country city role party club status channel level zip
"""
_KEYS = "id node nodeid nodename vertex vertexid name label key index code osmid"
_RELATIVES = """
    parent child friend follower followee following followed neighbor neighbour manager boss
    supervisor partner contact other next prev previous ref reference related reply node vertex
    counter counterparty
"""
_THINGS = """
    user customer person author actor student member patient voter drug gene disease movie film
    item product book song track artist paper event course tag store company plant pollinator
    account chemical compound protein
"""


def _pairs(text: str) -> list[list[str]]:
    return [pair.split("/") for pair in text.split()]


def _words(name: object) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(name))]


def _has_word(name: object, among: str) -> bool:
    return isinstance(name, str) and not set(_words(name)).isdisjoint(among.split())


def usual_ends(names: Sequence[object]) -> tuple[int, int] | None:
    plain_names = [plain(name) if isinstance(name, str) else None for name in names]
    present = set(plain_names)
    for src, dst in _pairs(_USUAL_ENDS):
        if src in present and dst in present:
            return plain_names.index(src), plain_names.index(dst)
    return None


def rule_out_a_matrix(names: Sequence[object]) -> bool:
    """The usual names of ends do, but not `node 1` and `node 2` beside `node 3`."""
    usual = usual_ends(names)
    if not usual:
        return False
    third = plain(names[usual[1]]).replace("2", "3")
    return not third.endswith("3") or third not in map(plain, names)


def _stem(name: object) -> str:
    return plain(name).removesuffix("id")


def partners(names: Sequence[object]) -> list[tuple[int, int]]:
    """Columns named like the two ends of something, such as `Gene A` and `Gene B`."""
    stems = {_stem(name): at for at, name in enumerate(names) if isinstance(name, str)}
    one_way = _pairs(_START_AND_END)
    found = []
    for one, other in one_way + _pairs(_ONE_AND_OTHER):
        for stem, at in stems.items():
            for match in re.finditer(one, stem[:100]):
                before, after = stem[: match.start()], stem[match.end() :]
                partner = stems.get(before + other + after)
                in_series = any(before + more + after in stems for more in _SERIES.get(one, ""))
                if partner is not None and not in_series:
                    keeps_order = [one, other] in one_way or at < partner
                    found.append((at, partner) if keeps_order else (partner, at))
    return list(dict.fromkeys(found))


def is_key(name: object) -> bool:
    """Named as the first column of a node table is."""
    return isinstance(name, str) and plain(name) in _KEYS.split()


def is_id(name: object) -> bool:
    return is_key(name) or _has_word(name, "id")


def is_a_kind_of_node(name: object) -> bool:
    return _has_word(name, f"id {_THINGS}") and bool(_stem(name))


def is_row_number(name: object) -> bool:
    """As pandas, R and databases name the column that numbers an edge table's rows."""
    return isinstance(name, str) and bool(
        re.fullmatch(r"|unnamed\d+|row(id)?|(edge|link)(id)?", plain(name))
    )


def is_total(name: object) -> bool:
    """As spreadsheets and `crosstab(margins=True)` call a last row or column of sums."""
    return name in ("All", "Sum") or plain(name) in ("total", "totals", "grandtotal")


def is_measure(name: object) -> bool:
    if _has_word(name, "id node"):
        return False
    return _has_word(name, _MEASURES) or bool(re.fullmatch(r"[xyz]\d?", str(name)))


def is_attribute(name: object) -> bool:
    return is_measure(name) or (_has_word(name, _DESCRIPTIONS) and not _has_word(name, _RELATIVES))


def are_two_kinds(one: object, other: object) -> bool:
    """As `userId` and `movieId` are, and `user_id` and `friend_id` are not."""
    both = (one, other)
    if usual_ends(both) or partners(both) or any(_has_word(name, _RELATIVES) for name in both):
        return False
    return all(map(is_a_kind_of_node, both)) and set(_words(one)) & set(_words(other)) <= {"id"}

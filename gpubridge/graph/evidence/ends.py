"""Which two columns hold the ends, where neither the caller nor a usual name says.

The first two do, unless another pair is clearly better. If one may be, they stay, with a doubt.
"""

import enum
import itertools
from typing import NamedTuple

from gpubridge.errors import InputError
from gpubridge.graph.evidence import categories, names, node_tables
from gpubridge.graph.evidence.profiles import MANY, Pair, Profile
from gpubridge.graph.evidence.sample import Sample

MOST_COLUMNS = 40  # that are compared, beside those whose names go together
_MOST_RIVALS = 12
_ALIKE = 0.25  # the least likeness of two columns of numbers that counts as sharing


class Ends(NamedTuple):
    src: int
    dst: int
    doubt: str | None = None


class _Claim(enum.Enum):
    NONE = enum.auto()
    POSSIBLE = enum.auto()
    CLEAR = enum.auto()


def find_ends(sample: Sample, free: list[int], bipartite: bool | None) -> Ends:
    """`free` lists the columns that may be ends, the likeliest first."""
    named = [pair for pair in names.partners(sample.names[:1000]) if set(pair) <= set(free)]
    compared = dict.fromkeys([*free[:MOST_COLUMNS], *itertools.chain(*named[:_MOST_RIVALS])])
    profiles = [Profile(sample, at) for at in compared]
    profiles = [profile for profile in profiles if profile.values]
    if len(profiles) < 2:
        return Ends(free[0], free[1])
    if bipartite:
        return _of_two_kinds(sample, profiles, named)
    ends = _by_their_values(sample, profiles, named)
    if (ends.src, ends.dst) in named:
        return ends
    by_place = {profile.at: profile for profile in profiles}
    taken = Pair(sample, by_place[ends.src], by_place[ends.dst])
    better, doubt = categories.reconsidered(sample, taken, profiles)
    return Ends(*better.columns, ends.doubt or doubt if better is taken else doubt)


def _by_their_values(sample: Sample, profiles: list[Profile], named: list[tuple[int, int]]) -> Ends:
    def paired(one: Profile, other: Profile) -> Pair:
        if (other.at, one.at) in named:
            one, other = other, one
        return Pair(sample, one, other, (one.at, other.at) in named)

    first = paired(*profiles[:2])
    sound = [profile for profile in profiles if not profile.flaw]
    others = [paired(*two) for two in itertools.combinations(sound, 2)]
    claims = {pair: _claim(pair, first) for pair in others if pair.columns != first.columns}
    if clear := [pair for pair, claim in claims.items() if claim is _Claim.CLEAR]:
        return Ends(*_best(sample, clear).columns)
    if not first.is_named:
        node_tables.refuse_if_one(sample, profiles)
    if len(profiles) > 2 and _flaws(first) and first.likeness < _ALIKE and not first.is_named:
        return _past_flaws(sample, first, sound)
    possible = [pair for pair, claim in claims.items() if claim is _Claim.POSSIBLE]
    if possible:
        return Ends(*first.columns, _doubt(sample, first, max(possible, key=_strength)))
    return Ends(*first.columns, None if first.is_named else node_tables.doubt(sample, first))


def find_other_end(sample: Sample, given: int, free: list[int]) -> int:
    """The first free column, unless that shares nothing with the given one and another does."""
    for pair in names.partners(sample.names[:1000]):
        if given in pair and sum(pair) - given in free:
            return sum(pair) - given
    known = Profile(sample, given)
    pairs = [Pair(sample, known, Profile(sample, at)) for at in free[:MOST_COLUMNS]]
    clear = [
        pair for pair in pairs[1:] if not pair.dst.flaw and _claim(pair, pairs[0]) is _Claim.CLEAR
    ]
    return _best(sample, clear).dst.at if clear else free[0]


def _flaws(pair: Pair) -> list[Profile]:
    return [profile for profile in (pair.src, pair.dst) if profile.flaw]


def _claim(rival: Pair, first: Pair) -> _Claim:
    """How strongly another pair of columns claims to be the ends instead of the first two."""
    dropped = [profile for profile in (first.src, first.dst) if profile.at not in rival.columns]
    is_flawed = any(profile.flaw for profile in dropped)
    if rival.is_named and not rival.is_copy and _name_wins(rival, first, dropped):
        return _Claim.CLEAR
    if first.is_named and not is_flawed:
        return _Claim.NONE
    if not rival.n_shared or _has_serial(rival) and not is_flawed:
        return _Claim.NONE
    has_times = not first.n_shared and any(profile.has_unix_times for profile in dropped)
    if (is_flawed or has_times) and rival.containment >= 0.5 and rival.likeness > first.likeness:
        if rival.shares_text or rival.likeness >= _ALIKE or not rival.meets_by_chance:
            return _Claim.CLEAR
    if rival.likeness < _ALIKE and not (rival.shares_text and rival.containment >= _ALIKE):
        return _Claim.NONE
    if len(dropped) == 2:
        return _claim_of_other_columns(rival, first, is_flawed)
    return _claim_against_one_column(rival, first, dropped[0])


def _has_serial(pair: Pair) -> bool:
    """A column that counts the rows shares small numbers with any other."""
    return pair.src.counts_rows != pair.dst.counts_rows and pair.likeness < 0.75


def _name_wins(rival: Pair, first: Pair, dropped: list[Profile]) -> bool:
    if first.is_named and not _flaws(first):
        return first.describes(rival) and 2 * first.n_nodes < rival.n_nodes and first.n_nodes < MANY
    if len(dropped) == 1:
        return True
    if not rival.n_shared:
        return bool(_flaws(first)) and not first.n_shared
    is_keyed = first.src.is_unique and not first.n_shared
    return bool(_flaws(first)) or is_keyed or first.is_copy or rival.n_nodes > first.n_nodes


def _claim_of_other_columns(rival: Pair, first: Pair, is_flawed: bool) -> _Claim:
    if first.n_shared and not is_flawed:
        if first.describes(rival) and first.n_nodes < min(MANY, rival.n_nodes):
            return _Claim.CLEAR
        return _Claim.POSSIBLE if rival.n_nodes > 2 * first.n_nodes else _Claim.NONE
    if is_flawed or rival.avoids_loops:
        return _Claim.CLEAR
    is_sound = rival.shares_text or not rival.meets_by_chance
    is_keyed = first.src.is_unique or first.src.ticks
    is_richer = rival.n_nodes > first.n_nodes and (rival.shares_text or rival.n_shared >= MANY)
    if is_sound and rival.n_nodes >= 3 and (is_keyed or is_richer):
        return _Claim.CLEAR
    return _Claim.POSSIBLE if rival.n_shared >= MANY else _Claim.NONE


def _claim_against_one_column(rival: Pair, first: Pair, dropped: Profile) -> _Claim:
    """As in `time i j`, `id a b` and `source kind target`, but not in `a b weight`."""
    leads = dropped.at < min(rival.columns)
    if dropped.flaw and first.likeness < _ALIKE:
        return _Claim.CLEAR
    if rival.avoids_loops and rival.likeness >= 0.8 * first.likeness:
        if not first.n_shared or first.meets_by_chance:
            return _Claim.CLEAR
    if not first.n_shared and (rival.shares_text or not dropped.is_numeric):
        return _Claim.CLEAR if _is_no_node_name(dropped, rival) else _Claim.POSSIBLE
    if _is_clock(dropped, rival, first) if leads else _is_kind(dropped, rival, first):
        return _Claim.CLEAR
    if rival.n_shared < MANY:
        is_better = rival.n_shared >= 3 and rival.likeness >= max(0.5, 2 * first.likeness)
        return _Claim.POSSIBLE if leads and is_better and not rival.n_loops else _Claim.NONE
    if leads and dropped.never_falls and _is_far_cleaner(rival, first):
        return _Claim.POSSIBLE
    is_close = leads and dropped.counts_rows and not rival.n_loops
    is_better = rival.likeness >= max(0.5, first.likeness * (1 if is_close else 2))
    return _Claim.POSSIBLE if is_better else _Claim.NONE


def _is_clock(leading: Profile, rival: Pair, first: Pair) -> bool:
    """Whether the first column times or numbers the rows."""
    is_many = rival.n_shared >= MANY
    if not first.n_shared and (leading.is_unique or leading.ticks):
        return is_many or not rival.n_loops
    if leading.counts_rows and rival.likeness >= 1.25 * first.likeness:
        return is_many or (rival.n_shared >= 3 and first.n_loops > rival.n_loops == 0)
    seldom_repeats = 2 * len(leading.values) > len(leading.cells)
    is_far_better = is_many and rival.likeness >= max(0.5, 3 * first.likeness)
    return is_far_better and (seldom_repeats or not rival.n_loops)


def _is_far_cleaner(rival: Pair, first: Pair) -> bool:
    """A time beside one end makes loops and repeats, which the true ends lack."""
    is_telling = first.n_loops > rival.n_loops or len(set(first.src.uses.values())) <= 2
    spoilt = first.n_loops + first.n_repeats
    return is_telling and spoilt > max(
        4 * (rival.n_loops + rival.n_repeats), len(first.src.cells) / 20
    )


def _is_kind(middle: Profile, rival: Pair, first: Pair) -> bool:
    """Whether the second column numbers the kinds of relation, or holds a small weight."""
    is_far_better = rival.n_shared >= MANY and rival.likeness >= max(0.5, 3 * first.likeness)
    return is_far_better and 2 * len(middle.values) < rival.n_nodes and not rival.meets_by_chance


def _is_no_node_name(dropped: Profile, rival: Pair) -> bool:
    """In `1,apple,2`, the fruit may be nodes and the 2 a count."""
    if rival.shares_text or dropped.is_unique and dropped.at < min(rival.columns):
        return True
    shares_most = rival.n_shared >= MANY or rival.n_shared >= 3 and rival.likeness >= 0.5
    return not rival.meets_by_chance and (len(dropped.values) < rival.n_nodes or shares_most)


def _strength(pair: Pair) -> float:
    return pair.n_nodes * pair.likeness


def _best(sample: Sample, pairs: list[Pair]) -> Pair:
    """The one pair that stands out. Of two that name the same nodes, the earlier."""
    pairs = [pair for pair in pairs if pair.is_named and pair.n_shared] or pairs
    pairs = sorted(pairs, key=_strength, reverse=True)[:_MOST_RIVALS]

    def gives_way(pair: Pair, other: Pair) -> bool:
        if not pair.describes(other):
            return False
        if not other.describes(pair):
            return True
        return (_gaps(other), other.columns) < (_gaps(pair), pair.columns)

    pairs = [pair for pair in pairs if not any(gives_way(pair, other) for other in pairs)] or pairs
    pairs = [pair for pair in pairs if _strength(pair) >= _strength(pairs[0]) / 2]
    pairs = [pair for pair in pairs if not pair.meets_by_chance] or pairs
    if len(pairs) == 1:
        return pairs[0]
    seen = ", and so do ".join(pair.called for pair in pairs[1:3])
    choices = " or ".join(sample.flags_for(*pair.columns) for pair in pairs[:3])
    raise InputError(
        f"can't tell which columns hold the two ends: {pairs[0].called} look like them, "
        f"and so do {seen}; pass {choices}"
    )


def _gaps(pair: Pair) -> int:
    return pair.src.n_gaps + pair.dst.n_gaps


def _doubt(sample: Sample, first: Pair, rival: Pair) -> str:
    better = (
        "have fewer loops and repeats"
        if rival.likeness <= first.likeness and _is_far_cleaner(rival, first)
        else "share more values"
    )
    return (
        f"took {first.called} for the ends, though {rival.called} {better}; "
        f"if those are the ends, pass {sample.flags_for(*rival.columns)}"
    )


def _past_flaws(sample: Sample, first: Pair, sound: list[Profile]) -> Ends:
    """No columns share values, as in a star or a graph of two kinds of node."""
    flawed = _flaws(first)[0]
    seen = f"column {sample.called(flawed.at)} {flawed.flaw}"
    if flawed.flaw == "is named as a quantity" and len(sound) < 2:
        return Ends(*first.columns)
    if len(sound) != 2:
        raise InputError(
            f"can't tell which columns hold the two ends: {seen}, and no two share their values; "
            "name them with --src and --dst"
        )
    taken = Pair(sample, sound[0], sound[1])
    return Ends(
        *taken.columns,
        f"took {taken.called} for the ends, since {seen}; if others are, pass --src and --dst",
    )


def _of_two_kinds(sample: Sample, profiles: list[Profile], named: list[tuple[int, int]]) -> Ends:
    """Such ends share no values, so they are the first two columns that can hold nodes."""
    sound = [profile for profile in profiles if not profile.flaw]
    if len(sound) > 2:
        lead = sound[0]
        if lead.is_unique and names.is_key(lead.name) or lead.has_unix_times and lead.ticks:
            sound = sound[1:]
    columns = [profile.at for profile in (sound if len(sound) >= 2 else profiles)]
    for pair in named:
        if set(pair) <= set(columns) and set(pair) & set(columns[:2]):
            return Ends(*pair)
    return Ends(columns[0], columns[1])

"""Columns of a few categories share values such as "unknown" by chance, and that is no evidence."""

from gpubridge.errors import InputError
from gpubridge.graph.evidence.profiles import Pair, Profile
from gpubridge.graph.evidence.sample import Sample

_MOST_LISTED = 20


def reconsidered(sample: Sample, taken: Pair, profiles: list[Profile]) -> tuple[Pair, str | None]:
    """The ends and any doubt of them, where a guess has passed over columns with many more values."""
    varied = [profile for profile in profiles if profile.may_name_many_nodes]
    is_a_small_network = taken.likeness >= 0.5 and not taken.meets_by_chance
    if not varied or is_a_small_network:
        return taken, None
    n_categories = taken.src.is_category + taken.dst.is_category
    collapses = n_categories == 2 or n_categories and 2 * taken.n_repeats > len(taken.src.cells)
    if collapses and len(varied) == 2:
        better = Pair(sample, varied[0], varied[1])
        return better, (
            f"took {better.called} for the ends, since {taken.called} mostly repeat themselves; "
            "if others are, pass --src and --dst"
        )
    counts = (
        f"{sample.called(each.at)} ({len(each.values):,})" for each in profiles[:_MOST_LISTED]
    )
    listing = f"The columns, with their counts of values: {', '.join(counts)}"
    if n_categories == 2 and len(varied) > 2:
        raise InputError(
            f"can't tell which columns hold the two ends: {taken.called} hold only {taken.n_nodes} "
            f"values; name them with --src and --dst. {listing}"
        )
    is_poor = n_categories or taken.src.counts_rows or taken.dst.counts_rows
    if n_categories == 2 or len(varied) > 1 and is_poor and not taken.n_shared:
        flaw = f"hold only {taken.n_nodes} values" if n_categories == 2 else "share no values"
        return taken, (
            f"took {taken.called} for the ends, though they {flaw}; "
            f"if others are, pass --src and --dst. {listing}"
        )
    return taken, None

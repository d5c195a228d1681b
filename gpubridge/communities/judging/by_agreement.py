"""How well two partitions agree."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from gpubridge.docstrings import documented
from gpubridge.errors import InputError, InputWarning, warn_of_input
from gpubridge.graph.core import plural
from gpubridge.io.membership import match
from gpubridge.io.named_groups import BARE_COLUMN, is_bare_column, pairs_of


@documented
def nmi(truth: Any, found: Any) -> float:
    """The normalised mutual information of two partitions.

    With I their mutual information and H an entropy::

        nmi = 2 · I(truth, found) / (H(truth) + H(found))

    Parameters
    ----------
    $two_partitions

    Returns
    -------
    float
        From 0 for independent partitions to 1 for equal ones.

    Raises
    ------
    InputError
        If either is no partition, or they have no node in common.

    References
    ----------
    Danon et al., "Comparing community structure identification" (2005).

    Examples
    --------
    >>> import gpubridge as gb
    >>> round(gb.nmi([{1, 2}, {3, 4}], {1: "a", 2: "a", 3: "b", 4: "c"}), 4)
    0.8
    """
    counts = _cross_counts(truth, found)
    apart = sum(_entropy(counts.groupby(level=side).sum()) for side in ("true", "found"))
    if not apart:
        return 1.0
    mutual = apart - _entropy(counts)
    return float(np.clip(2 * mutual / apart, 0, 1))


@documented
def vertex_classification(truth: Any, found: Any) -> float:
    """The share of the nodes that a partition places rightly.

    In each true community, the largest set that was kept together is right, unless another such
    set shares its found community. Every other node is wrong::

        vertex_classification = right nodes / all nodes

    Parameters
    ----------
    $two_partitions

    Returns
    -------
    float

    Raises
    ------
    InputError
        If either is no partition, or they have no node in common.

    References
    ----------
    $mccarthy

    Examples
    --------
    >>> import gpubridge as gb
    >>> gb.vertex_classification([{1, 2}, {3, 4}], [{1, 2}, {3}, {4}])
    0.75
    """
    counts = _cross_counts(truth, found).rename("nodes").reset_index()
    # Between equally large sets, take the one in the smaller found community.
    largest = counts.sort_values(["nodes", "found"], ascending=False).drop_duplicates("true")
    right = largest.drop_duplicates("found", keep=False)
    return float(right.nodes.sum() / counts.nodes.sum())


def _cross_counts(truth: Any, found: Any) -> pd.Series:
    """How many nodes each pair of a true and a found community shares."""
    if is_bare_column(truth) != is_bare_column(found):
        warn_of_input(BARE_COLUMN)
    true_pairs, found_pairs = pairs_of(truth), pairs_of(found)
    nodes = true_pairs[0].unique()
    true_members, found_members = match(nodes, *true_pairs), match(nodes, *found_pairs)
    one = true_members.primary_or_warn(nodes, stacklevel=4)
    other = found_members.primary_or_warn(nodes, stacklevel=4)
    if strangers := found_members.strangers:
        remark = f"left out {plural(strangers, 'node')} that only the second partition has"
        warnings.warn(remark, InputWarning, stacklevel=3)
    both = (one >= 0) & (other >= 0)
    if not both.any():
        raise InputError("the two partitions have no node in common")
    return pd.DataFrame({"true": one[both], "found": other[both]}).value_counts()


def _entropy(counts: pd.Series) -> float:
    shares = counts.to_numpy() / counts.sum()
    return float(-shares @ np.log(shares))

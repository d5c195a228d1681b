"""The rule for a table's ends: a reading needs evidence, a guess warns, and an absurd one is refused."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from support import decoys
from support.graphs import data_file

import gpubridge as gb


def outcome(table, right=()):
    """Whether it was read as the right graph, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            edges = gb.as_graph(table).edges()
        except gb.InputError as error:
            return False, str(error)
    read = {frozenset(map(str, pair)) for pair in zip(edges.src, edges.dst, strict=True)}
    return read in right, " ".join(str(each.message) for each in caught)


def without_header(frame, saved):
    return saved(frame.to_csv(sep="\t", header=False, index=False))


def test_tables_with_sensible_names_are_read_rightly(saved):
    n_right = 0
    for seed in range(100):
        frame, right, _ = decoys.decoyed(seed, sensible=True)
        is_right, said = outcome(saved(frame.to_csv(index=False)) if seed % 2 else frame, right)
        assert is_right or said, seed
        n_right += is_right
    assert n_right >= 90


def test_no_table_is_misread_in_silence(saved):
    for seed in range(100, 220):
        frame, right, _ = decoys.decoyed(seed, sensible=False)
        table = without_header(frame, saved) if seed % 2 else frame
        is_right, said = outcome(table, right)
        assert is_right or said, seed
        if hint := re.search(r"are the ends, pass (--src .*)", said):
            _, src, _, dst = shlex.split(hint[1])
            assert gb.as_graph(table, src=src, dst=dst).n_nodes


def test_an_ordinary_edge_list_is_quiet(saved):
    for seed in range(80):
        frame, right, has_two_kinds = decoys.ordinary(seed)
        table = without_header(frame, saved) if seed % 2 or has_two_kinds else frame
        assert outcome(table, right) == (True, ""), seed


@pytest.mark.filterwarnings("ignore:.*share no values")
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("own_roles_swap.tsv", (57, 92)),
        ("own_categories.tsv", (92, 120)),
    ],
)
def test_files_whose_first_two_columns_are_no_ends(name, counts):
    graph = gb.read_graph(data_file(name))
    assert (graph.n_nodes, graph.n_edges) == counts


def test_a_column_that_renames_another_is_no_end():
    table = pd.DataFrame(
        {
            "author_id": [1, 1, 2, 2, 3, 3],
            "author_name": list("AABBCC"),
            "paper_id": [10, 11, 10, 12, 11, 12],
        }
    )
    with pytest.warns(gb.InputWarning, match="took columns 'author_id' and 'paper_id'"):
        assert gb.as_graph(table).nodes.tolist() == [1, 2, 3, 10, 11, 12]
    with pytest.raises(gb.InputError, match=r"only renames the other.*'author_name' \(3\)"):
        gb.as_graph(table.assign(paper_id=np.linspace(0.1, 0.9, 6)))


@pytest.mark.parametrize("others", [0, 5000])
def test_payments_join_accounts_and_not_their_ids(others):
    rng = np.random.default_rng(0)
    payer = rng.integers(80, size=300)
    payee = (payer + rng.integers(1, 80, 300)) % 80 + others
    table = pd.DataFrame(
        {
            "TXN_ID": np.arange(300),
            "ACCOUNT_ID": payer,
            "COUNTER_PARTY_ACCOUNT_NUM": payee,
            "TXN_SOURCE_TYPE_CODE": rng.choice(["WIRE", "CHECK"], 300),
            "TXN_AMOUNT_ORIG": rng.uniform(1, 900, 300).round(2),
        }
    )
    is_right, said = outcome(
        table, [{frozenset(map(str, two)) for two in zip(payer, payee, strict=True)}]
    )
    assert (is_right, "bipartite" in said) == (True, False)


def test_a_list_of_papers_is_refused():
    rng = np.random.default_rng(0)
    teams = [rng.choice(150, rng.integers(1, 4), replace=False) for _ in range(200)]
    start = rng.integers(1, 300, 200)
    table = pd.DataFrame(
        {
            "Authors": [", ".join(f"Name{v} A." for v in team) for team in teams],
            "Author(s) ID": [";".join(str(5_700_000 + v) for v in team) for team in teams],
            "Title": [f"On topic {v}" for v in range(200)],
            "Year": rng.integers(2000, 2020, 200),
            "Source title": [f"Journal {v}" for v in rng.integers(30, size=200)],
            "Volume": rng.integers(1, 60, 200),
            "Issue": rng.integers(1, 13, 200),
            "Page start": start,
            "Page end": start + rng.integers(1, 20, 200),
            "Cited by": rng.geometric(0.1, 200),
            "Document Type": rng.choice(["Article", "Review"], 200),
        }
    )
    for columns in (table, table.iloc[:, :5], table.iloc[:, :3]):
        with pytest.raises(gb.InputError):
            gb.as_graph(columns)


@pytest.mark.parametrize("k", [3, 5, 10])
@pytest.mark.parametrize("first", [0, 1])
def test_nearest_neighbours_are_no_edge_list(k, first):
    points = np.random.default_rng(k).normal(size=(300, 2))
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, first:][:, :k]
    right = {frozenset(map(str, (v, w))) for v, row in enumerate(nearest) for w in row if v != w}
    is_right, said = outcome(nearest, [right])
    assert is_right or "dict(enumerate(rows))" in said
    assert outcome(dict(enumerate(nearest)), [right]) == (True, "")


def test_one_end_named_and_the_other_guessed():
    table = pd.DataFrame(
        {"p": list("aabc"), "q": list("wxyy"), "r": list("bcca"), "s": list("kkll")}
    )
    assert gb.as_graph(table, src="p").n_nodes == 3
    with pytest.warns(gb.InputWarning, match="pass --src p --dst s"):
        assert gb.as_graph(table.drop(columns="r"), src="p").n_nodes == 6

"""Seeded tables of a known graph, whose two ends stand among columns that only look like them."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

ENDS = [
    "source target",
    "bus0 bus1",
    "payer payee",
    "from_station to_station",
    "account_id counterparty_account",
    "GeneA GeneB",
    "user_id friend_id",
    "upstream downstream",
    "airport next_airport",
    "Absender Empfaenger",
]
TWO_KINDS = ["author_id paper_id", "gene chemical", "customer product", "userId movieId"]
UNUSUAL = "foo qux blip zork wug Feld campo champ veld kenttae alpha omega thing stuff misc".split()
LABELS = [
    lambda v: v,
    lambda v: v + 1,
    lambda v: 100_003 + v * 7919 % 89_989,
    lambda v: f"n{v}",
    lambda v: f"{'KLMNOPQ'[v % 7]}{v * 37 % 1009:04}",
]


class Decoyed(NamedTuple):
    frame: pd.DataFrame
    right: list[set[frozenset]]  # the edges, under each set of names that the table has for them
    has_two_kinds: bool


def rows_of_a_graph(rng):
    """The two ends as numbers from 0, and whether they are two kinds of node."""
    n, seed, kind = int(rng.choice([30, 80, 200])), int(rng.integers(10**6)), rng.integers(6)
    graph = [
        lambda: nx.barabasi_albert_graph(n, 2, seed),
        lambda: nx.connected_watts_strogatz_graph(n, 4, 0.3, seed=seed),
        lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, n // 5)),
        lambda: nx.gnm_random_graph(n, 3 * n, seed),
        lambda: nx.Graph([(int(rng.integers(v)), v) for v in range(1, n)] + [(1, n - 1)]),
        lambda: nx.bipartite.gnmk_random_graph(n, n, 4 * n, seed),
    ][kind]()
    rows = np.array(graph.edges)
    if rng.random() < 0.2:  # a log, in which pairs meet again
        rows = rows[np.sort(rng.integers(len(rows), size=2 * len(rows)))]
    if kind != 5 and rng.random() < 0.5:
        rows = rng.permuted(rows, axis=1)
    return (rng.permutation(rows) if rng.random() < 0.5 else rows), kind == 5


def decoys(rows, rng):
    """Groups of columns that come together, under sensible names."""
    m, pick = len(rows), lambda *options: options[rng.integers(len(options))]
    roles = rng.choice(["main", "minor", "unknown"], rows.max() + 1)
    one, other = (rows[:, at] for at in (0, 1))
    serial = np.arange(m)
    ids = pick(serial, serial + 1, 3 * serial + 7000, rng.permutation(m), [f"T{v}" for v in serial])
    days = (np.datetime64("2021-03-01") + rng.integers(0, 90, m)).astype(str)
    times = pick(days, rng.integers(16 * 10**8, 17 * 10**8, m), np.sort(rng.integers(m, size=m)))
    return [
        {pick("id", "TXN_ID", "record", "name", "edge_id"): ids},
        {"first's name": [f"Dr {v}x" for v in one], "other's name": [f"Dr {v}x" for v in other]},
        {"holder name": [f"Ms {v}y" for v in one]},
        {pick("type", "status", "channel"): rng.choice(["open", "shut", "unknown"], m)},
        {"role": roles[one], "other role": roles[other]},
        {pick("kind", "level"): rng.integers(1, 5, m)},
        {pick("amount", "quantity", "minutes"): rng.integers(1, pick(6, 30, 100, 5000), m)},
        {pick("length", "fee", "confidence"): rng.uniform(0.1, 90, m).round(2)},
        {pick("time", "created", "timestamp"): times},
        {pick("tariff", "ref"): [f"X-{v}" for v in rng.integers(40, size=m)]},
        {pick("zip", "branch code"): rng.integers(20_000, 20_060, m)},
        {"year": np.full(m, 2024)},
    ]


def decoyed(seed, sensible):
    rng = np.random.default_rng(seed)
    rows, has_two_kinds = rows_of_a_graph(rng)
    label = LABELS[rng.integers(len(LABELS))]
    names = rng.choice(TWO_KINDS if has_two_kinds else ENDS).split()
    columns = {name: [label(int(v)) for v in rows[:, at]] for at, name in enumerate(names)}
    groups = decoys(rows, rng)
    for at in rng.choice(len(groups), rng.integers(1, 6), replace=False):
        columns |= groups[at]
    starts = [name for name in (names[0], "first's name", "holder name") if name in columns]
    ends = [name for name in (names[1], "other's name") if name in columns]
    right = [
        {frozenset(map(str, pair)) for pair in zip(columns[start], columns[end], strict=True)}
        for start in starts
        for end in ends
        if has_two_kinds or (start, end) in (tuple(names), ("first's name", "other's name"))
    ]
    frame = pd.DataFrame(columns).iloc[:, rng.permutation(len(columns))]
    if not sensible:
        frame.columns = rng.choice(UNUSUAL, len(columns), replace=False).tolist()
    return Decoyed(frame, right, has_two_kinds)


def ordinary(seed):
    """An edge list, with the weights and times that may follow its ends."""
    rng = np.random.default_rng(seed)
    rows, has_two_kinds = rows_of_a_graph(rng)
    label, m = LABELS[rng.integers(len(LABELS))], len(rows)
    names = rng.choice(TWO_KINDS if has_two_kinds else ENDS).split()
    columns = {name: [label(int(v)) for v in rows[:, at]] for at, name in enumerate(names)}
    right = [{frozenset(map(str, pair)) for pair in zip(*columns.values(), strict=True)}]
    weights = [None, rng.integers(1, 6, m), rng.integers(1, 1000, m), rng.uniform(1, 9, m).round(3)]
    times = [None, rng.integers(16 * 10**8, 17 * 10**8, m), np.sort(rng.integers(10**5, size=m))]
    for name, options in (("weight", weights), ("time", times)):
        if (column := options[rng.integers(len(options))]) is not None:
            columns[name] = column
    return Decoyed(pd.DataFrame(columns), right, has_two_kinds)

"""Correlation matrices: `absolute`, `min_weight`, and what is said without them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from pytest import approx
from support.graphs import column, listed

import gpubridge as gb

R = pd.DataFrame(
    [
        [1.00, 0.80, 0.10, -0.05, 0.02],
        [0.80, 1.00, -0.60, 0.10, 0.05],
        [0.10, -0.60, 1.00, 0.70, 0.10],
        [-0.05, 0.10, 0.70, 1.00, 0.50],
        [0.02, 0.05, 0.10, 0.50, 1.00],
    ],
    list("abcde"),
    list("abcde"),
)
WAYS_ON = "absolute.*min_weight.*invert"


@pytest.mark.parametrize("measure", [gb.bridgeness, gb.betweenness, gb.edge_bridgeness])
def test_a_complete_graph_says_why_it_scores_nothing(measure):
    with pytest.warns(gb.InputWarning, match=f"since every pair of nodes is linked.*{WAYS_ON}"):
        measure(R)
    with pytest.raises(gb.InputError, match=f"edge a - d has weight -0.05.*above zero.*{WAYS_ON}"):
        measure(R, weight="weight")


def test_so_do_a_weighted_one_a_nearly_complete_one_and_explain():
    for call in (
        lambda: gb.bridgeness(R.abs(), weight="weight", invert=True),
        lambda: gb.bridgeness(R[R.abs() > 0.03]),
        lambda: gb.explain(R, "c"),
    ):
        with pytest.warns(gb.InputWarning, match="every pair of nodes is linked") as caught:
            call()
        assert len(caught) == 1
    assert not gb.bridgeness(nx.star_graph(9)).bridgeness.any()
    assert gb.edge_betweenness(R).betweenness.all()


def test_the_strong_links():
    path = gb.as_graph(R, absolute=True, min_weight=0.3)
    assert (listed(path), path.weighted) == ("a-b b-c c-d d-e", False)
    assert column(gb.bridgeness(path), "bridgeness") == {"a": 0, "b": 0, "c": 1, "d": 0, "e": 0}
    assert gb.modularity(path, [{*"ab"}, {*"cde"}]) == approx(7 / 32)  # the diagonal holds no loops
    positive = gb.as_graph(R, min_weight=0.3, weight="weight")
    assert (positive.n_nodes, listed(positive)) == (5, "a-b c-d d-e")
    assert positive.lengths.tolist() == [0.8, 0.7, 0.5]
    assert gb.as_graph(R, min_weight=2).n_nodes == 5
    assert listed(gb.as_graph(R.astype("float32"), min_weight=0.7)) == "a-b c-d"


def test_every_form_of_a_matrix(saved, tmp_path, emulate):
    values = R.to_numpy()
    np.save(tmp_path / "r.npy", values)
    scipy.io.mmwrite(tmp_path / "dense.mtx", values)
    scipy.io.mmwrite(tmp_path / "sparse.mtx", scipy.sparse.coo_array(values))
    scipy.io.savemat(tmp_path / "r.mat", {"r": values})
    R.to_parquet(tmp_path / "r.parquet")
    cells = R.to_csv(sep=" ", header=False, index=False)
    saved(R.to_csv(sep=";", decimal=","), "r.csv")
    saved(f"dl n=5\ndata:\n{cells}", "r.dl")
    saved(f"*Vertices 5\n*Matrix\n{cells}", "r.net")
    emulate()
    import cudf
    import cupy

    objects = [values, scipy.sparse.csr_array(values), cudf.DataFrame(R), cupy.asarray(values)]
    for form in [*tmp_path.iterdir(), *objects]:
        graph = gb.as_graph(form, absolute=True, min_weight=0.3, directed=False)
        assert (graph.n_nodes, graph.n_edges, graph.weighted) == (5, 4, False), form
        assert graph._loops is None, form


def test_columns_that_are_named_otherwise_than_the_rows():
    with pytest.warns(gb.InputWarning, match="its rows under other names"):
        assert listed(gb.as_graph(R.rename(columns=str.upper), min_weight=0.6)) == "a-b c-d"


def test_a_table_is_sifted_row_by_row(emulate):
    rows = pd.DataFrame({"a": [0, 0, 1, 2, 3], "b": [1, 1, 2, 3, 3], "r": [0.1, -0.9, 0.5, 0, 0.2]})
    how = {"weight": "r", "absolute": True, "min_weight": 0.3}
    emulate()
    import cudf

    for form in (
        rows,
        cudf.DataFrame(rows),
        gb.as_graph(rows.abs().replace({"r": {0: 0.1}}), weight="r"),
    ):
        scores = gb.edge_betweenness(graph := gb.as_graph(form, **how), per_row=True)
        scores = scores.to_pandas() if isinstance(scores, cudf.DataFrame) else scores
        assert (graph.n_nodes, scores.betweenness.tolist()) == (4, [0, 2, 2, 0, 0])
        assert graph.notes[-1] == "left out 3 edges with a weight below 0.3"
    with pytest.raises(gb.InputError, match="row 3: edge 2 - 3 has a missing"):
        gb.as_graph(rows.replace({"r": {0: np.nan}}), **how)
    for form in (rows, gb.as_graph(rows)):
        with pytest.raises(gb.InputError, match="min_weight"):
            gb.as_graph(form, min_weight=0.3)
    with pytest.raises(gb.InputError, match="min_weight must be a finite number"):
        gb.as_graph(R, min_weight="0.3")


def test_the_command(command, saved):
    file = saved(R.to_csv(), "r.csv")
    assert "--min-weight" in command("rank", file)[2]
    status, out, err = command("rank", file, "--absolute", "--min-weight", 0.3, "--top", 1)
    assert (status, err, out.split()[-4:]) == (0, "", ["c", "4.0000", "1.0000", "3.0000"])

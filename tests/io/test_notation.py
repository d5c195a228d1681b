"""How numbers are written is decided once for a run."""

import pytest

import gpubridge as gb

TOWNS = "id;people\nA;1.200\nB;350\nC;42.000\n"


def edges(*lengths):
    return "from;to;km\n" + "".join(
        f"{a};{b};{km}\n" for a, b, km in zip("AB", "BC", lengths, strict=True)
    )


def people(saved, text, towns=TOWNS, **options):
    graph = gb.read_graph(saved(text), nodes=saved(towns, "towns.csv"), **options)
    return graph.node_attributes.people.tolist()


def test_a_node_table_follows_the_edges(saved):
    assert people(saved, edges(1, 2), decimal=",") == [1200, 350, 42_000]
    assert people(saved, "graph { A -- B }", decimal=",") == [1200, 350, 42_000]
    assert people(saved, edges("1,5", 2)) == [1200, 350, 42_000]
    assert people(saved, edges("1,5", 2).replace(";", "\t"), weight="km") == [1200, 350, 42_000]
    assert people(saved, edges("1.5", 2), TOWNS.replace(".", ",")) == [1200, 350, 42_000]
    assert people(saved, edges("1.5", 2)) == [1.2, 350, 42]


def test_a_node_table_that_can_only_be_read_the_other_way(saved):
    assert people(saved, edges("1,5", 2), TOWNS.replace("350", "0.5")) == [1.2, 0.5, 42]


def test_a_node_table_that_nothing_settles(saved):
    with pytest.warns(gb.InputWarning, match="as text.*column 'people': '1.200' may have"):
        assert people(saved, edges(1, 2)) == ["1.200", "350", "42.000"]


def test_points_among_semicolons(saved):
    def lengths(text, **options):
        return gb.read_graph(saved(text), weight="km", **options).lengths.tolist()

    with pytest.raises(gb.InputError, match="line 2: '1.200' may have .* pass --decimal ,"):
        lengths(edges("1.200", 350))
    assert lengths(edges("1.200", 350), decimal=",") == [1200, 350]
    assert lengths(edges("1.200", 350), decimal=".") == [1.2, 350]
    assert lengths(edges("1.200", "0.350")) == [1.2, 0.35]
    assert lengths(edges("1.200;3,5", "350;4").replace("km", "km;toll")) == [1200, 350]
    assert lengths(edges("1.200", 350).replace(";", ",")) == [1.2, 350]
    with pytest.warns(gb.InputWarning, match="took its points for decimal ones"):
        assert lengths(edges("1.200", "3.125")) == [1.2, 3.125]

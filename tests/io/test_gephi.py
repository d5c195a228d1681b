"""What we write is valid, and Gephi shows it as it was meant."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import schemas
from support.graphs import data_file

import gpubridge as gb

FROM_GEPHI = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3"><graph>
<attributes class="node"><attribute id="0" title="x" type="double"/></attributes>
<nodes>
<node id="0" label="a"><viz:size value="28.5"/><viz:position x="-102.5" y="7.0" z="3.0"/>
  <viz:color r="91" g="0" b="245" a="0.5"/><viz:shape value="image" uri="a&amp;b.png"/></node>
<node id="1" label="b"><viz:position x="1.0" y="2.0"/><viz:color hex="#FF7700"/>
  <attvalues><attvalue for="0" value="55.0"/></attvalues></node>
<node id="2" label="c"><viz:color r="red"/><viz:size value="-1"/><viz:position x="nowhere" y="1"/></node>
</nodes><edges>
<edge source="0" target="1" label="kin" kind="family"><viz:color r="1" g="2" b="3"/>
  <viz:thickness value="4.0"/><viz:shape value="dotted"/></edge>
<edge source="1" target="0" kind="work"/><edge source="1" target="2"/>
</edges></graph></gexf>"""
ROADS = pd.DataFrame({"src": list("abab"), "dst": list("babc"), "km": [1.0, 5, 9, 2]})


def written(tmp_path, graph, suffix, measure=gb.edge_bridgeness, **options):
    gb.write_scores(measure(graph, **options), path := tmp_path / f"out.{suffix}", graph)
    return path


def looks(item):
    return {each.tag[4:]: each.attrib for each in item if each.tag.startswith("viz:")}


def as_gephi_reads(path):
    """Of the first node and the first edge: what is drawn, and what is listed."""
    root, found = schemas.valid_graphml(path), []
    keys = {key.get("id"): key for key in root.iter("key")}
    for scope, names in (("node", "x y z size r g b color"), ("edge", "r g b color")):
        drawn, listed = {}, {}
        for data in next(root.iter(scope)):
            name, domain = (keys[data.get("key")].get(each) for each in ("attr.name", "for"))
            if domain == scope or scope == "node":
                (drawn if domain == scope and name in names.split() else listed)[name] = data.text
        found += [drawn, listed]
    return found


def test_a_gexf_file_goes_back_with_its_looks(tmp_path, saved):
    path = saved(FROM_GEPHI, "in.gexf")
    for measure in (gb.bridgeness, gb.edge_bridgeness, gb.louvain):  # each from the last one's file
        path = written(tmp_path, gb.read_graph(path), "gexf", measure)
        root = schemas.valid_gexf(path)
        assert list(map(looks, root.iter("node"))) == [
            {
                "size": {"value": "28.5"},
                "position": {"x": "-102.5", "y": "7.0", "z": "3.0"},
                "color": {"r": "91", "g": "0", "b": "245", "a": "0.5"},
                "shape": {"value": "image", "uri": "a&b.png"},
            },
            {
                "position": {"x": "1.0", "y": "2.0", "z": "0.0"},
                "color": {"r": "255", "g": "119", "b": "0"},
            },
            {},
        ]
        first, second, _ = root.iter("edge")
        assert (first.get("label"), first.get("kind"), second.get("kind")) == (
            "kin",
            "family",
            "work",
        )
        assert looks(first) == {
            "color": {"r": "1", "g": "2", "b": "3"},
            "thickness": {"value": "4.0"},
            "shape": {"value": "dotted"},
        }
    assert float(gb.read_graph(path).node_attributes.x["b"]) == 55


def test_looks_cross_between_the_two_formats(tmp_path, saved):
    path = written(tmp_path, gb.read_graph(saved(FROM_GEPHI, "in.gexf")), "graphml")
    node, _, edge, _ = as_gephi_reads(path)
    assert node == {
        "x": "-102.5",
        "y": "7.0",
        "z": "3.0",
        "size": "28.5",
        "r": "91",
        "g": "0",
        "b": "245",
    }
    assert edge == {"r": "1", "g": "2", "b": "3"}
    graph = nx.path_graph(2)
    graph.add_node(0, x=1.5, y=2.5, size=9.0, r=1, g=2, b=3)  # as Gephi's GraphML has them
    assert set(as_gephi_reads(written(tmp_path, graph, "graphml"))[0]) == {*"xyrgb", "size"}
    first = next(schemas.valid_gexf(written(tmp_path, graph, "gexf")).iter("node"))
    assert set(looks(first)) == {"position", "size", "color"}


@pytest.mark.parametrize("name", ["gexf11_lesmis.gexf", "gexf13_lesmis.gexf"])
def test_gephis_own_files_keep_their_looks(tmp_path, name):
    path = written(tmp_path, gb.read_graph(data_file(name)), "gexf", gb.bridgeness)
    schemas.valid_gexf(path)
    before, after = (gb.read_graph(each).node_attributes for each in (data_file(name), path))
    kept = ["x", "y", "viz_size", "viz_color"]
    pd.testing.assert_frame_equal(after[kept], before[kept])
    assert before[kept].notna().all(axis=None)


def test_the_users_own_columns_are_not_taken_for_looks(tmp_path):
    graph = nx.Graph([(0, 1, {"r": 0.8, "color": "green party"})])
    graph.add_node(0, size=2_000_000, b=2.5, z=-1.9)
    path = written(tmp_path, graph, "graphml")
    node_drawn, node_listed, edge_drawn, edge_listed = as_gephi_reads(path)
    assert node_drawn == edge_drawn == {}
    assert {"size", "b", "z"} <= set(node_listed)
    assert (edge_listed["edge_r"], edge_listed["edge_color"]) == ("0.8", "green party")
    back = nx.read_graphml(path)
    assert (back.nodes["0"]["size"], back.edges["0", "1"]["r"]) == (2_000_000, 0.8)
    assert not any(map(looks, schemas.valid_gexf(written(tmp_path, graph, "gexf")).iter()))


def test_gephi_merges_no_parallel_edges_of_gexf_and_keeps_the_busiest_of_graphml(tmp_path):
    graph = gb.as_graph(ROADS, weight="km")
    edges = list(schemas.valid_gexf(written(tmp_path, graph, "gexf", per_row=True)).iter("edge"))
    assert [edge.get("kind") for edge in edges] == [None, "parallel 2", "parallel 3", None]
    path = written(tmp_path, graph, "graphml", per_row=True)
    schemas.valid_graphml(path)
    rows = nx.read_graphml(path)["a"]["b"]
    assert [(key, row["km"], row["betweenness"]) for key, row in rows.items()] == [
        (1, 5, 0),
        (2, 9, 0),
        (0, 1, 2),
    ]
    assert schemas.valid_gexf(written(tmp_path, graph, "gexf")).get("version") == "1.2"


@pytest.mark.parametrize("seed", range(12))
def test_every_kind_of_value_is_valid(tmp_path, seed):
    rng = np.random.default_rng(seed)
    names = [["a", "b", "c.1", "é"], ["Mr Hi", "<&>", '"', "1"]][seed % 2]
    columns = {
        "count": rng.integers(-9, 9, 4),
        "huge": np.array([0, 1, 2, 2**64 - 1], np.uint64),
        "ratio": [np.inf, -np.inf, np.nan, 1e-30],
        "is_open": pd.array([True, None, False, True]),
        "when": pd.date_range("2020", periods=4),
        "size": rng.normal(size=4),
        "x": [1, np.nan, np.inf, 2],
        "y": ["1", "north", None, "2"],
        "viz_color": ["#aabbcc", "red", None, 7],
    }
    rows = pd.DataFrame({"src": names, "dst": [names[1], names[0], names[2], names[0]]} | columns)
    nodes = pd.DataFrame({"name": names} | columns)
    graph = gb.as_graph(rows, src="src", dst="dst", nodes=nodes, directed=seed % 4 > 1)
    measure, options = [
        (gb.bridgeness, {}),
        (gb.edge_bridgeness, {"per_row": True}),
        (gb.leiden, {}),
    ][seed % 3]
    schemas.valid_gexf(written(tmp_path, graph, "gexf", measure, **options))
    path = written(tmp_path, graph, "graphml", measure, **options)
    schemas.valid_graphml(path, schemas.TEXT if seed % 2 else schemas.TOKEN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (' z="0.0"', ""),
        ('version="1.3"', 'version="1.2"'),
        ('r="91"', 'r="256"'),
        ('target="c"', 'target="d"'),
    ],
)
def test_the_rules_refuse_a_broken_file(tmp_path, saved, old, new):
    path = written(tmp_path, gb.read_graph(saved(FROM_GEPHI, "in.gexf")), "gexf")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(AssertionError):
        schemas.valid_gexf(path)

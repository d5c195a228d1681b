"""Files as real tools and people saved them, against independently made counts."""

import pytest
from support.graphs import column, data_file

import gpubridge as gb

pytestmark = pytest.mark.filterwarnings("error::gpubridge.InputWarning")

# file, nodes, edges, edges if undirected (for directed files), weight
COUNTS = """
newman_celegansneural.gml 297 2345 2148 value
gephi_usair97.gml 332 2126 - weight
igraph_graphml_saved_as.gml 5 3 3 weight
yed_nested.graphml 7 4 4 -
osmnx_streets.graphml 84 185 96 length
graphtool_football.graphml 115 613 - -
gexf11_lesmis.gexf 77 254 254 weight
gexf13_lesmis.gexf 77 254 - weight
pajek_USAir97.net 332 2126 - weight
pajek_TinaList.net 11 41 32 -
pajek_TinaSet.net 11 41 32 -
pajek_TinaMat.net 11 41 32 weight
chesapeake.mtx 39 170 - -
LFAT5.mtx 14 16 - -
Hamrle1.mtx 32 93 90 -
metis_polblogs.graph 1490 16715 - -
snap_as20000102.txt 6474 12572 - -
out.moreno_lesmis_lesmis 77 254 - weight
out.moreno_crime_crime 1380 1476 - -
quoted_names_crisis.csv 96 273 - Weight
semicolon_bom_cr_hashtags.csv 173 334 - -
r_media_edges.csv 17 38 - weight
string_interactions.tsv 17 48 - combined_score
galFiltered.sif 330 358 - -
nodelink_miserables.json 77 254 - value
matrix_small.csv 5 4 3 weight
matrix_semicolon.csv 27 351 - weight
edges_novel.xlsx 71 93 - weight
karate.gml 34 78 - -
dolphins.gml 62 159 - -
football.gml 115 613 - -
lesmis.gml 77 254 - value
netscience.gml 1589 2742 - value
as-22july06.gml.gz 22963 48436 - -
power.gml 4941 6594 - -
polblogs.gml 1490 19022 16715 -
email-Eu-core.txt 1005 16064 - -
facebook_combined.txt.gz 4039 88234 - -
ca-GrQc.txt 5242 14484 - -
ca-CondMat.txt.gz 23133 93439 - -
wiki-Vote.txt.gz 7115 103689 100762 -
soc-Slashdot0902.txt.gz 82168 870161 504230 -
PGPgiantcompo.graph 10680 24316 - -
bio-yeast-protein-inter.edges 1870 2203 - -
rome99.gr 3353 8859 4831 weight
tech-RL-caida.edges.gz 190914 607610 - -
sociopatterns_infectious.txt 101 175 - -
gmns_cambridge_link.csv 1693 1960 - length
nr_soc-karate.mtx 34 78 - -
nets_Chesapeake.paj 39 176 170 weight
igraph_nodelist1.dl 5 5 4 -
SiouxFalls_net.tntp 24 76 38 length
deepwalk_karate.adjlist 34 78 - -
pydot_unix.dot 41 49 49 -
fgl_example.gdf 3 4 3 -
deepwalk_blogcatalog.mat 10312 333983 - -
gnn_cora.npz 2708 5429 5278 -
netzschleuder_ifisc.csv.zip 6539 39285 - weight
nx_football.zip 115 613 - -
own_lines_bus0_bus1.csv 41 40 - length
own_digit_names.json 3 2 - -
own_nested_links.json 4 3 - strength
own_triples.nt 13 12 - -
"""


@pytest.mark.parametrize("row", COUNTS.strip().splitlines())
def test_counts_whatever_the_file_is_called(row, saved):
    name, nodes, edges, undirected, weight = (None if word == "-" else word for word in row.split())
    path = saved(data_file(name).read_bytes(), "download")
    graph = gb.read_graph(path, weight=weight)
    assert (graph.n_nodes, graph.n_edges, graph.directed) == (
        int(nodes),
        int(edges),
        bool(undirected),
    )
    if undirected:
        assert gb.read_graph(path, directed=False).n_edges == int(undirected)
    if weight:
        assert any("weights not used" in note for note in gb.read_graph(path).notes)


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("routes.dat.gz", {"directed": True}, (3425, 37594)),
        ("email-Eu-core.txt", {"directed": True}, (1005, 24929)),
        ("r_media_edges.csv", {"directed": True}, (17, 48)),
        ("semicolon_bom_cr_hashtags.csv", {"src": "name1", "dst": "name2"}, (247, 704)),
    ],
)
def test_counts_with_flags(name, options, counts):
    graph = gb.read_graph(data_file(name), **options)
    assert (graph.n_nodes, graph.n_edges) == counts


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("airports.dat.gz", {}, "looks like a node table"),
        ("neptune_tree-nodes.csv", {}, "looks like a node table"),
        ("ndex_demo.cx2", {}, "this is CX2"),
        ("LFAT5.mtx", {"weight": "weight"}, "line 4: edge 4 - 1 has weight -94"),
        ("semicolon_bom_cr_hashtags.csv", {"weight": "weight"}, "line 3: edge 2 - 40 has weight 0"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.read_graph(data_file(name), **options)


def test_one_network_in_four_formats():
    files = {
        "lesmis.gml": "value",
        "gexf13_lesmis.gexf": "weight",
        "nodelink_miserables.json": "value",
        "out.moreno_lesmis_lesmis": "weight",
    }
    first, *others = (
        sorted(column(gb.betweenness(data_file(name), weight=weight)).values())
        for name, weight in files.items()
    )
    assert others == [pytest.approx(first)] * 3


def test_labels_and_attributes_are_kept():
    assert (
        gb.read_graph(data_file("football.gml")).node_attributes.loc["BrighamYoung", "value"] == 7
    )

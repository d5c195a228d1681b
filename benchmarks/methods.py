"""Speed of the companion methods, and of the NetworkX back end."""

import functools

import networkx as nx
import numpy as np
from matplotlib import cbook
from PIL import Image

import gpubridge as gb
from benchmarks import common
from benchmarks.common import data_file, print_header, print_row, timed


def girvan_newman() -> None:
    print_header(
        "girvan-newman, full hierarchy",
        "nodes",
        "edges",
        "igraph s",
        "ours s",
        "ratio",
        "best modularity: igraph, ours",
    )
    graphs = {
        "LFR": gb.lfr(500, mean_degree=10, seed=0)[0],
        "netscience": gb.read_graph(data_file("netscience.gml")),
    }
    gb.communities(nx.karate_club_graph(), "girvan-newman")  # compiles
    for name, graph in graphs.items():
        ours, found = timed(
            functools.partial(
                gb.community_hierarchy, graph, "girvan-newman", seed=0, progress=False
            ),
            1,
        )
        peer, theirs = timed(common.plain_of(graph).for_igraph().community_edge_betweenness, 1)
        best = f"{theirs.as_clustering().modularity:.4f}, {found.curve.modularity.max():.4f}"
        print_row([name, graph.n_nodes, graph.n_edges, peer, ours, peer / ours, best])


def others() -> None:
    def read(name: str) -> gb.Graph:
        return gb.read_graph(data_file(name))

    by_vertex_edge = functools.partial(gb.communities, method="vertex-edge", seed=0)
    by_sharing = functools.partial(gb.communities, method="path-sharing", seed=0)
    print_header("work", "seconds")
    for name, work, graph in (
        ("`path_sharing`, tech-RL-caida", gb.path_sharing, read("tech-RL-caida.edges.gz")),
        (
            "`path-sharing` communities, 1,000-node LFR",
            by_sharing,
            gb.lfr(mean_degree=20, seed=0)[0],
        ),
        ("`path-sharing` communities, ca-CondMat", by_sharing, read("ca-CondMat.txt.gz")),
        (
            "`differential_betweenness`, c = 2, ca-GrQc",
            gb.differential_betweenness,
            read("ca-GrQc.txt"),
        ),
        ("`vertex-edge`, yeast proteins", by_vertex_edge, read("bio-yeast-protein-inter.edges")),
    ):
        work(nx.karate_club_graph())  # compiles
        print_row([name, timed(functools.partial(work, graph, progress=False))[0]])
    photograph = (
        Image.open(cbook.get_sample_data("grace_hopper.jpg")).convert("L").resize((481, 321))
    )
    print_row(
        [
            "segmenting a 481 × 321 photograph",
            timed(lambda: gb.segment_image(np.asarray(photograph), seed=0))[0],
        ]
    )


def networkx() -> None:
    print_header("NetworkX call, ca-GrQc, k = 500", "NetworkX s", 'backend="gpubridge" s', "ratio")
    plain = common.load("ca-GrQc.txt", "random")
    graph = nx.Graph(
        (a, b, {"length": w}) for (a, b), w in zip(plain.pairs.tolist(), plain.lengths, strict=True)
    )
    nx.config.cache_converted_graphs = False
    for function, weight in (
        (nx.betweenness_centrality, None),
        (nx.betweenness_centrality, "length"),
        (nx.edge_betweenness_centrality, None),
    ):
        call = functools.partial(function, graph, k=500, seed=0, weight=weight)
        call(backend="gpubridge")  # compiles
        (peer, theirs), (ours, found) = (
            timed(functools.partial(call, backend=name)) for name in ("networkx", "gpubridge")
        )
        common.check_agreement(
            "NetworkX",
            *(1e6 * np.array([scores[key] for key in theirs]) for scores in (found, theirs)),
        )
        print_row([f"`{function.__name__}`" + ", weighted" * bool(weight), peer, ours, peer / ours])


if __name__ == "__main__":
    common.run_parts(__doc__, others, girvan_newman, networkx)

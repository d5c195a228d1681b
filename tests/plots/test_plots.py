"""The plots, apart from the page."""

import itertools
import math

import networkx as nx
import pytest
from matplotlib.figure import Figure
from support.graphs import karate

import gpubridge as gb
from gpubridge import plots


def test_plots_take_and_return_axes():
    graph = karate()
    scores, tree = gb.bridgeness(graph), gb.dendrogram(gb.differential_betweenness(graph))
    curve = gb.ranking_curve(scores, gb.global_indicator(graph, "club"))
    axes = Figure().subplots(6)
    assert [
        plots.network(graph, scores, ax=axes[0]),
        plots.network(graph, scores, size="betweenness", ax=axes[1]),
        plots.bridgeness_against_betweenness(scores, ax=axes[2]),
        plots.ranking_curve(curve, ax=axes[3]),
        plots.local_share_by_degree(gb.local_share_by_degree(graph, scores), ax=axes[4]),
        plots.dendrogram(tree.linkage, tree.nodes, ax=axes[5]),
    ] == list(axes)
    layouts = [sorted(map(tuple, ax.collections[-1].get_offsets())) for ax in axes[:2]]
    assert layouts[0] == layouts[1]
    assert len(axes[2].collections[0].get_offsets()) == len(axes[5].get_xticklabels()) == 34
    assert axes[3].lines[0].get_ydata().tolist() == curve.bridgeness.tolist()


@pytest.mark.parametrize("count", [1, 5, 300])
def test_a_large_network_is_drawn_as_bubbles_that_do_not_overlap(count):
    graph = nx.ring_of_cliques(2100, 3)
    scores = gb.bridgeness(graph, k=8, seed=0)
    groups = {node: node * count // len(graph) for node in graph}
    bubbles = plots.network(graph, scores, groups, ax=Figure().subplots()).patches
    assert min(count, 24) <= len(bubbles) <= min(count, 41)
    for one, other in itertools.combinations(bubbles, 2):
        assert math.dist(one.center, other.center) > one.radius + other.radius

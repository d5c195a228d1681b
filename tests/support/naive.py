"""The companion methods straight from their definitions, recomputing everything each time."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import networkx as nx

from support import oracle


def random_graph(seed, weighted=False, directed=False):
    nodes, rows = oracle.random_case(seed, weighted, largest=12)
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from((a, b, int(10 * w)) for a, b, w in rows if a != b)
    return graph


def path_sharing(graph, i, j):
    near_i, near_j = ({end, *graph[end]} - {other} for end, other in ((i, j), (j, i)))
    linked = sum(graph[a][b]["weight"] for a in near_i for b in near_j if graph.has_edge(a, b))
    return Fraction(linked, len(near_i) * len(near_j) - len(near_i & near_j))


def differential(graph, i, j, lam, c, pairs, distances):
    near = set(nx.ego_graph(graph, i, c)) | set(nx.ego_graph(graph, j, c))
    d = dict(
        nx.all_pairs_dijkstra_path_length(graph if distances == "graph" else graph.subgraph(near))
    )
    return sum(
        math.exp(
            -lam * (min(d[a][i] + d[j][b], d[a][j] + d[i][b]) + graph[i][j]["weight"] - d[a][b])
        )
        for a, b in itertools.combinations(near if pairs == "all" else near - {i, j}, 2)
        if pairs == "all" or (d[a][i] - d[a][j]) * (d[b][i] - d[b][j]) <= 0
    )


def path_scores(graph, of_edges):
    """(betweenness, bridgeness) by node, or by edge as `key_of` names it."""
    rows, totals = list(graph.edges(data="weight")), (Counter(), Counter())
    for source in graph:
        for key, shares in oracle.shares(rows, graph.is_directed(), source, of_edges).items():
            for total, share in zip(totals, shares, strict=True):
                total[key] += share
    return totals


def key_of(graph, edge):
    return edge if graph.is_directed() else frozenset(edge)


def pieces(graph):
    return [frozenset(part) for part in nx.connected_components(graph.to_undirected())]


def divisive_levels(original, method, priority):
    graph = original.copy()
    levels = [set(pieces(graph))]
    while graph.number_of_edges():
        if method == "path-sharing":
            score = {edge: -path_sharing(graph, *edge) for edge in graph.edges}
        elif method == "differential":
            score = {
                edge: round(differential(original, *edge, 0.01, 2, "across", "graph"), 8)
                for edge in graph.edges
            }
        else:
            between, bridging = path_scores(graph, True)
            score = {
                e: (
                    bridging[key_of(graph, e)] * (method == "bridgeness"),
                    between[key_of(graph, e)],
                )
                for e in graph.edges
            }
        graph.remove_edge(
            *max(score, key=lambda edge: (score[edge], priority[key_of(graph, edge)]))
        )
        if set(pieces(graph)) != levels[-1]:
            levels.append(set(pieces(graph)))
    return levels


def final_cover(graph, tolerance, node_priority, edge_priority):
    """The pieces that an overlapping decomposition of a connected graph ends with."""
    rest, uncut = graph.copy(), graph.copy()
    while len(pieces(rest)) == 1:
        nodes, edges = path_scores(rest, False)[0], path_scores(rest, True)[0]
        if not any(nodes.values()):
            return [sorted(graph)]
        a, b = max(
            rest.edges,
            key=lambda edge: (edges[key_of(graph, edge)], edge_priority[key_of(graph, edge)]),
        )
        if tolerance is not None and abs(nodes[a] - nodes[b]) <= tolerance * max(
            nodes[a], nodes[b]
        ):
            rest.remove_edge(a, b)
            uncut.remove_edge(a, b)
        else:
            rest.remove_node(max(rest, key=lambda node: (nodes[node], node_priority[node])))
    parts = pieces(rest)
    while removed := set(graph).difference(*parts):
        parts = [
            part | {v for v in removed if part & set(nx.all_neighbors(uncut, v))} for part in parts
        ]
    return [
        piece
        for part in parts
        for piece in final_cover(
            uncut.subgraph(part).copy(), tolerance, node_priority, edge_priority
        )
    ]


def overlapping_modularity(graph, parts):
    arcs = graph.to_directed()
    total, count = arcs.size("weight"), Counter(v for part in parts for v in part)
    return sum(
        (
            arcs.get_edge_data(v, w, {"weight": 0})["weight"]
            - arcs.out_degree(v, "weight") * arcs.in_degree(w, "weight") / total
        )
        / (count[v] * count[w] * total)
        for part in parts
        for v, w in itertools.product(part, repeat=2)
    )

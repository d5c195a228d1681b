"""What NetworkX reads about the back end on every `import networkx`. It must import nothing."""

_NOTE = (
    "Weights must be above zero and named by a string. Path lengths that differ only by rounding "
    "count as equal, so 0.1 + 0.2 ties with 0.3."
)
_SHARES_NOTE = (
    " As NetworkX does, it splits evenly what passes through a node that is no target. "
    "gpubridge.edge_betweenness gives each shortest path the same share instead."
)
_GROUP_NOTE = " It follows the definition above, also where NetworkX's own code departs from it."
_COMMUNITIES_NOTE = (
    "The graph must be undirected, and no weight negative. Every community is in one piece."
)
_LOUVAIN_NOTE = " Otherwise a seed gives NetworkX's own partition, unless two moves gain the same."


def get_info() -> dict[str, object]:
    notes = {
        "betweenness_centrality": _NOTE,
        "betweenness_centrality_subset": _NOTE,
        "edge_betweenness_centrality": _NOTE,
        "edge_betweenness_centrality_subset": _NOTE + _SHARES_NOTE,
        "group_betweenness_centrality": _NOTE + _GROUP_NOTE,
        "leiden_communities": _COMMUNITIES_NOTE,
        "louvain_communities": _COMMUNITIES_NOTE + _LOUVAIN_NOTE,
        "louvain_partitions": _COMMUNITIES_NOTE + _LOUVAIN_NOTE,
    }
    return {
        "backend_name": "gpubridge",
        "project": "gpubridge",
        "package": "gpubridge",
        "short_summary": "Fast betweenness and communities, on a CPU or a GPU.",
        "functions": {name: {"additional_docs": note} for name, note in notes.items()},
    }

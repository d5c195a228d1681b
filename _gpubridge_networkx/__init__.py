"""What NetworkX reads about the back end on every `import networkx`. It must import nothing."""

_NOTE = (
    "Weights must be above zero and named by a string. Path lengths that differ only by rounding "
    "count as equal, so 0.1 + 0.2 ties with 0.3."
)


def get_info() -> dict[str, object]:
    functions = ("betweenness_centrality", "edge_betweenness_centrality")
    return {
        "backend_name": "gpubridge",
        "project": "gpubridge",
        "package": "gpubridge",
        "short_summary": "Fast betweenness on a CPU or a GPU.",
        "functions": {name: {"additional_docs": _NOTE} for name in functions},
    }

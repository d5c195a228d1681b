"""A street table's column that says which roads are one-way."""

from gpubridge.graph.columns import plain
from gpubridge.graph.edge_list import Wanted
from gpubridge.graph.evidence.sample import Sample

_ONE_WAY = {"true", "yes", "1", "-1"}


def doubt(sample: Sample, wanted: Wanted) -> str | None:
    columns = [at for at, name in enumerate(sample.names) if plain(name) == "oneway"]
    if wanted.directed is not None or not columns:
        return None
    if _ONE_WAY.isdisjoint(map(str.lower, sample.cells(columns[0]))):
        return None
    return (
        f"read as undirected, though its column {sample.called(columns[0])} marks one-way streets; "
        "if it lists the others both ways, as OSMnx does, pass directed=True (--directed), "
        "and otherwise directed=False (--undirected)"
    )

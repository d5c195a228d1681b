"""A contract for import-linter. Its own `acyclic_siblings` misses circles through an `__init__.py`."""

import networkx as nx
from importlinter import Contract, ContractCheck, output


class NoCircles(Contract):
    def check(self, graph, verbose):
        imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
        tangles = nx.strongly_connected_components(nx.DiGraph(imports))
        circles = [sorted(tangle) for tangle in tangles if len(tangle) > 1]
        return ContractCheck(kept=not circles, metadata={"circles": circles})

    def render_broken_contract(self, check):
        for circle in check.metadata["circles"]:
            output.print_error(", ".join(circle))

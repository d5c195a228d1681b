"""What the packages may take from each other. `make lint` checks the order of their layers."""

import ast

from support.graphs import ROOT, python


def test_importing_loads_no_heavy_library():
    heavy = "numba cupy cudf cugraph dask distributed matplotlib polars igraph networkx".split()
    assert (
        python(f"import sys, gpubridge; print([m for m in {heavy} if m in sys.modules])").stdout
        == "[]\n"
    )


def test_no_module_imports_an_underscored_name():
    modules = [ast.parse(path.read_bytes()) for path in (ROOT / "gpubridge").rglob("*.py")]
    imports = [node for tree in modules for node in ast.walk(tree) if type(node) is ast.ImportFrom]
    names = {alias.name for node in imports for alias in node.names}
    assert "as_graph" in names
    assert [name for name in names if name.startswith("_") and not name.endswith("__")] == []

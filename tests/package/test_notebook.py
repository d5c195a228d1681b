"""The example notebook runs from top to bottom, on a smaller graph."""

import json
import re

import matplotlib
import pytest
from support.graphs import ROOT


def run_notebook(command, nodes, precision):
    """IPython's own lines are left out: this checkout is installed, and `doctor` runs in process."""
    matplotlib.use("agg")
    cells = json.loads((ROOT / "examples" / "gpu.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    (words,) = re.findall(r"(?m)^!gpubridge (.*)", code)
    assert command(*words.split())[0] == 0
    code = re.sub(r"(?m)^[%!].*|^pyplot.show.*", "", code).replace("50_000", str(nodes))
    code = re.sub(r'(precision=|"precision": )0\.0\d', rf"\g<1>{precision}", code)
    names = {}
    exec(code.replace("SOURCES = 2048", "SOURCES = 32"), names)
    return names


@pytest.mark.parametrize("on_gpu", [False, True], ids=["cpu", "emulated"])
def test_the_notebook(command, emulate, tune, capsys, on_gpu):
    emulate(libraries=["cupy", "cudf"] if on_gpu else [])  # as on Colab, with and without a GPU
    if on_gpu:
        tune(threads=32)
    names = run_notebook(command, 3000, 0.9 if on_gpu else 0.1)
    timings = capsys.readouterr().out
    assert (names["on_gpu"], len(names["scores"])) == (on_gpu, 3000)
    assert timings.count("agrees") == (4 if on_gpu else 2)
    assert "can't use the cugraph back end" in timings
    assert names["left"].collections

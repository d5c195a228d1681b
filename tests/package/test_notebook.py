"""The example notebook runs from top to bottom, on a smaller graph."""

import json
import re

import matplotlib
import pytest
from support.graphs import ROOT


def notebook():
    """Its Python, and the words of its commands. `%pip` is left out: this checkout is installed."""
    cells = json.loads((ROOT / "examples" / "gpu.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    commands = [words.split() for words in re.findall(r"(?m)^!gpubridge (.*)", code)]
    return re.sub(r"(?m)^[%!].*|^pyplot.show.*", "", code), commands


@pytest.mark.parametrize("on_gpu", [False, True], ids=["cpu", "emulated"])
def test_the_notebook(emulate, tune, on_gpu):
    matplotlib.use("agg")
    emulate(libraries=["cupy", "cudf", "pylibcugraph"] if on_gpu else [])  # as on Colab
    if on_gpu:
        tune(threads=32)
    code, names = notebook()[0].replace("50_000", "3000"), {}
    exec(code.replace("precision=0.05", f"precision={0.9 if on_gpu else 0.1}"), names)
    assert (names["on_gpu"], len(names["scores"]), len(names["groups"])) == (on_gpu, 3000, 3000)
    assert names["left"].collections


def test_its_commands_without_a_gpu(command, emulate, tmp_path, monkeypatch):
    emulate(libraries=[])
    monkeypatch.chdir(tmp_path)
    assert [command(*words)[0] for words in notebook()[1]] == [0, 1]
    assert "none usable" in json.loads((tmp_path / "result.json").read_text())["facts"]["GPU"]

"""The example notebook and the report's inline view, in a real Jupyter."""

import contextlib
import json
import os
import subprocess
import sys
import time

import psutil
import pytest
from support.graphs import ROOT

pytestmark = pytest.mark.slow
if not os.environ.get("GPUBRIDGE_REQUIRE_JUPYTER"):
    pytest.importorskip("jupyterlab")


@pytest.fixture
def jupyter(tmp_path):
    """Starts a Jupyter command that keeps its files in the test's folder, and listens on loopback."""
    names = "JUPYTER_CONFIG_DIR JUPYTER_DATA_DIR JUPYTER_RUNTIME_DIR IPYTHONDIR".split()
    environment = os.environ | dict.fromkeys(names, str(tmp_path / "jupyter"))
    environment["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    environment.pop("MPLBACKEND", None)
    started = []

    def start(*words):
        started.append(
            subprocess.Popen([sys.executable, "-m", *words], cwd=tmp_path, env=environment)
        )
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:  # asked to stop while a kernel starts, the server can hang
            server = psutil.Process(process.pid)
            for each in [*server.children(recursive=True), server]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    each.kill()
        process.wait()


def executed(jupyter, path, notebook):
    path.write_text(json.dumps(notebook))
    assert jupyter("jupyter", "execute", "--inplace", path.name).wait(900) == 0
    cells = json.loads(path.read_text())["cells"]
    return [output for cell in cells for output in cell.get("outputs", [])]


def test_the_example_notebook(jupyter, tmp_path):
    notebook = json.loads((ROOT / "examples" / "gpu.ipynb").read_text())
    # This checkout is installed already, and other tests are using it.
    notebook["cells"] = [
        cell for cell in notebook["cells"] if "%pip" not in "".join(cell["source"])
    ]
    outputs = executed(jupyter, tmp_path / "gpu.ipynb", notebook)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert all(word in str(outputs) for word in ("auto picks", "bridgeness_se", "src_partition"))
    assert json.loads((tmp_path / "result.json").read_text())["finished"]


def test_the_report_can_be_explored_inside_jupyterlab(jupyter, browser, tmp_path):
    code = "import gpubridge as gb, networkx as nx\ngb.write_report(nx.les_miserables_graph())"
    notebook = json.loads((ROOT / "examples" / "gpu.ipynb").read_text())
    notebook["cells"] = [notebook["cells"][1] | {"source": code}]
    executed(jupyter, tmp_path / "report.ipynb", notebook)
    assert jupyter("jupyter", "trust", "report.ipynb").wait(120) == 0
    server = jupyter(
        *"jupyterlab --no-browser --allow-root --ip=127.0.0.1 --port=0".split(),
        "--LabApp.news_url=None",  # these three would ask the internet
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    )
    page = browser.new_page(viewport={"width": 1500, "height": 1200})
    page.set_default_timeout(120_000)
    about = started_server(tmp_path / "jupyter" / f"jpserver-{server.pid}.json")
    page.goto(f"{about['url']}lab/tree/report.ipynb?token={about['token']}")
    report = page.frame_locator("iframe[title='gpubridge report']")
    report.locator("#bridges tbody tr", has_text="Gavroche").first.click()
    assert "Gavroche" in report.locator("#bridges tbody tr.selected").inner_text()  # scripts run
    assert "The top bridge is Valjean" in report.locator("body").inner_text()
    page.close()


def started_server(path):
    for _ in range(1200):
        if path.exists() and path.read_text().endswith("}"):
            return json.loads(path.read_text())
        time.sleep(0.1)
    raise TimeoutError("JupyterLab did not start")

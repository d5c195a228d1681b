import pytest

from gpubridge.cli import main


@pytest.fixture
def backend():
    return "cpu"


@pytest.fixture
def command(capsys):
    """Run `gpubridge ...`, and return its status, output and errors."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def saved(tmp_path):
    def save(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save

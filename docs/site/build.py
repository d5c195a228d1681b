"""Build the manual's site from the Markdown pages, the docstrings and the command's help.

What only Sphinx understands is added to a copy, so that the pages stay plain Markdown.
"""

import contextlib
import inspect
import io
import os
import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

import gpubridge
from gpubridge import cli, plots

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"


def _help(*words: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        cli.main([*words, "--help"])
    return printed.getvalue()


def _command_sections(*words: str) -> str:
    """Its help, and that of its own commands."""
    text = _help(*words)
    section = f"\n## {' '.join(['gpubridge', *words])}\n\n```text\n{text}```\n"
    names = re.findall(r"(?m)^    ([a-z][\w-]+)(?: {2,}|$)", text)
    return section + "".join(_command_sections(*words, name) for name in names)


def _reference(title: str, module: object) -> str:
    entries = [f"{title}\n{'=' * len(title)}\n\n.. currentmodule:: {module.__name__}\n"]
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        if inspect.isfunction(value := getattr(module, name)):
            entries.append(f".. autofunction:: {name}\n")
        elif inspect.isclass(value):
            entries.append(f".. autoclass:: {name}()\n   :members:\n")
    return "\n".join(entries)


def _contents(readme: str) -> str:
    """The sidebar follows the README's tables of pages."""
    parts = re.findall(r"(?m)^\| (.*) \| Topic \|\n((?:\|.*\n)+)", readme)
    pages = {name: re.findall(r"(?m)^\| \[(.*?)\]\((.*?)\.md\)", rows) for name, rows in parts}
    lists = {name: [f"{title} <{page}>" for title, page in each] for name, each in pages.items()}
    lists["Reference"] = ["functions", "plots", "commands"]
    return "".join(
        "\n```{toctree}\n:hidden:\n:caption: " + "\n".join([name, "", *entries, "```\n"])
        for name, entries in lists.items()
    )


def main() -> int:
    os.environ["COLUMNS"] = "88"  # of the help
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for folder in ("docs", "examples"):
        shutil.copytree(ROOT / folder, SOURCE / folder, ignore=shutil.ignore_patterns(HERE.name))
    for name in ("CONTRIBUTING.md", "CITATION.cff", "LICENSE"):
        shutil.copy(ROOT / name, SOURCE)
    readme = (ROOT / "README.md").read_text("utf-8")
    for name, text in {
        "index.md": readme + _contents(readme),
        "functions.rst": _reference("Functions and classes", gpubridge),
        "plots.rst": _reference("Plots", plots),
        "commands.md": "# Commands\n" + _command_sections(),
    }.items():
        (SOURCE / name).write_text(text, "utf-8")
    return build_main(["-W", "--keep-going", "-q", "-c", str(HERE), str(SOURCE), str(SITE)])


if __name__ == "__main__":
    sys.exit(main())

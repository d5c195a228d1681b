"""A program written against a release keeps working."""

import importlib
from pathlib import Path

from support import surface

import gpubridge as gb


def test_every_released_name_keyword_default_and_flag_is_still_there():
    """A release adds lines to the list, and none is ever taken out."""
    released = Path(__file__).with_name("released.txt").read_text().splitlines()
    assert len(released) > 500
    assert sorted(set(released) - surface.facts()) == []


def test_every_released_name_still_imports_from_the_module_that_defined_it():
    lines = Path(__file__).with_name("released_imports.txt").read_text().splitlines()
    assert len(lines) > 40
    for module, name in map(str.split, lines):
        value = getattr(importlib.import_module(module), name)
        assert value.__name__ == name
        assert value is getattr(gb, name, value) or module == "gpubridge.plots"

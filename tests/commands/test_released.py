"""A program written against a release keeps working."""

from pathlib import Path

from support import surface


def test_every_released_name_keyword_default_and_flag_is_still_there():
    """A release adds lines to the list, and none is ever taken out."""
    released = Path(__file__).with_name("released.txt").read_text().splitlines()
    assert len(released) > 500
    assert sorted(set(released) - surface.facts()) == []

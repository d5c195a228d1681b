"""The benchmarks' tables take the place of the manual's."""

import runpy

from support.graphs import ROOT


def test_a_table_gives_way_to_the_one_with_its_header():
    with_tables = runpy.run_path(str(ROOT / "benchmarks" / "__main__.py"))["with_tables"]
    page = "Text.\n\n| a | s |\n|---|---|\n| x | 9 |\n\n| b | s |\n|---|---|\n| y | 8 |\n"
    printed = "A processor\n\n| a | s |\n|---|---|\n| x | 1 |\na remark\n| z | 2 |\n\nA mean\n"
    assert with_tables(page, printed) == page.replace("| x | 9 |", "| x | 1 |\n| z | 2 |")

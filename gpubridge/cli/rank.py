"""Rank a network's bridges."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpubridge.cli import options
from gpubridge.cli.printing import how_computed, print_table, top_rows
from gpubridge.edge_measures.differential import differential_betweenness
from gpubridge.edge_measures.path_sharing import path_sharing
from gpubridge.errors import InputError
from gpubridge.graph.core import plural
from gpubridge.io.formats import WRITERS
from gpubridge.io.write import check_output, write_scores
from gpubridge.measures.paths import betweenness, bridgeness, edge_bridgeness
from gpubridge.measures.sampling import TOP

_PATH_FLAGS = (
    "invert normalized exclude sources k precision sampler seed backend memory_limit checkpoint "
    "scheduler"
)
_DIFFERENTIAL_FLAGS = f"invert {options.DIFFERENTIAL}"
# The function, the column to rank by, and the flags that it takes besides threads and progress.
_MEASURES: dict[str, tuple[Callable[..., Any], str, str]] = {
    "bridgeness": (bridgeness, "bridgeness", _PATH_FLAGS),
    "edge-bridgeness": (edge_bridgeness, "bridgeness", _PATH_FLAGS),
    "betweenness": (betweenness, "betweenness", _PATH_FLAGS),
    "differential-betweenness": (
        differential_betweenness,
        "differential_betweenness",
        _DIFFERENTIAL_FLAGS,
    ),
    "path-sharing": (path_sharing, "path_sharing", ""),
}


def _measure_name(text: str) -> str:
    return "differential-betweenness" if text == "differential" else text.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help=f"write all rows: {' '.join(WRITERS)}",
    )
    add(
        "--top",
        type=options.count,
        default=20,
        help=f"rows to print (default: 20); past {TOP}, --precision is judged on them all",
    )
    add(
        "--measure",
        type=_measure_name,
        choices=_MEASURES,
        default="bridgeness",
        metavar="NAME",
        help=", ".join(_MEASURES),
    )
    add(
        "--edges",
        action="store_const",
        const="edge-bridgeness",
        dest="measure",
        help="short for --measure edge-bridgeness",
    )
    options.add_invert(parser)
    add("--normalized", action="store_true", help="divide as NetworkX divides betweenness")
    add("--exclude", choices=("both", "source"), help="which ends of a path may not be neighbours")
    add(
        "--sources",
        type=options.labels,
        metavar="A,B",
        help="only these sources' share of the score",
    )
    options.add_sampling(parser)
    options.add_differential(parser)
    options.add_long_running(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.output:
        check_output(arguments.output)
        options.check_not_input(arguments.output, arguments.file, arguments.checkpoint)
    measure, column, flags = _MEASURES[arguments.measure]
    given = options.keywords(arguments, f"{_PATH_FLAGS} {_DIFFERENTIAL_FLAGS}")
    if misfits := [name for name in given if name not in flags.split()]:
        raise InputError(f"--{misfits[0].replace('_', '-')} does not apply to {arguments.measure}")
    graph = options.read_input(arguments)
    with options.path_keywords(arguments) as keywords:
        keywords |= options.keywords(
            arguments, f"normalized exclude sources {options.DIFFERENTIAL}"
        )
        if arguments.precision is not None:
            keywords["top"] = max(arguments.top, TOP)
        scores = measure(graph, **keywords)
    lowest_first = measure is path_sharing  # there, bridges score low
    ranked = top_rows(scores, column, lowest_first)
    if arguments.output:  # first, so that a closed pipe can't cost the file
        write_scores(ranked, arguments.output, graph)
    print(
        f"\n{'Lowest' if lowest_first else 'Top'} {min(arguments.top, len(ranked))} "
        f"by {column} ({how_computed(scores)}):"
    )
    print_table(ranked.head(arguments.top))
    if arguments.output:
        print(f"\nWrote {plural(len(ranked), 'row')} to {arguments.output}")

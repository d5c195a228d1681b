"""Rank a network's bridges."""

import argparse
from pathlib import Path

from gpubridge.cli import options
from gpubridge.cli.printing import how_computed, print_table, top_rows
from gpubridge.graph.core import plural
from gpubridge.io.write import check_output, write_scores
from gpubridge.measures.paths import betweenness, bridgeness, edge_bridgeness

_MEASURES = {
    "bridgeness": bridgeness,
    "edge-bridgeness": edge_bridgeness,
    "betweenness": betweenness,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="write all rows: .csv .tsv .json .parquet .xlsx .gexf .graphml",
    )
    add("--top", type=options.count, default=20, help="rows to print (default: 20)")
    add(
        "--measure",
        type=lambda name: name.replace("_", "-"),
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
    add("--invert", action="store_true", help="weights are strengths, so a length is 1 / weight")
    add("--normalized", action="store_true", help="divide as NetworkX divides betweenness")
    add("--exclude", choices=("both", "source"), help="which ends of a path may not be neighbours")
    add(
        "--sources",
        type=options.labels,
        metavar="A,B",
        help="only these sources' share of the score",
    )
    options.add_sampling(parser)
    options.add_long_running(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.output:
        check_output(arguments.output)
        options.check_not_input(arguments.output, arguments.file, arguments.checkpoint)
    graph = options.read_input(arguments)
    with options.path_keywords(arguments) as keywords:
        keywords |= options.keywords(arguments, "normalized exclude sources")
        scores = _MEASURES[arguments.measure](graph, **keywords)
    column = arguments.measure.removeprefix("edge-")
    ranked = top_rows(scores, column)
    if arguments.output:  # first, so that a closed pipe can't cost the file
        write_scores(ranked, arguments.output, graph)
    print(f"\nTop {min(arguments.top, len(ranked))} by {column} ({how_computed(scores)}):")
    print_table(ranked.head(arguments.top))
    if arguments.output:
        print(f"\nWrote {plural(len(ranked), 'row')} to {arguments.output}")

"""Show what bridgeness finds, on two small networks. Needs no file."""

import argparse
from pathlib import Path

from gpubridge.cli.printing import print_table, printable, top_rows
from gpubridge.graph.core import describe
from gpubridge.io import as_graph
from gpubridge.measures.paths import bridgeness
from gpubridge.report.write import write_report

_FIRST_GROUP = [(1, 2), (1, 3), (1, 4), (1, 5), (2, 3), (2, 4), (3, 4)]
_SECOND_GROUP = [(6, 7), (6, 8), (6, 9), (6, 10), (7, 8), (7, 9), (8, 9)]
FIGURE_1 = [(0, 1), (0, 6), *_FIRST_GROUP, *_SECOND_GROUP]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--top", type=int, default=8, help="rows to print (default: 8)")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="also write the second network's report"
    )


def run(arguments: argparse.Namespace) -> None:
    import networkx as nx

    print("Figure 1 of Jensen et al., 'Detecting global bridges in networks':")
    print("node 0 alone joins two tight groups, whose hubs are 1 and 6.\n")
    print("    {2 3 4 5} === 1 --- 0 --- 6 === {7 8 9 10}\n")
    print_table(top_rows(bridgeness(FIGURE_1), "bridgeness").head(3))
    print("\nBetweenness ranks the hubs first. Bridgeness finds the bridge.\n")

    graph = as_graph(nx.les_miserables_graph())
    print(f"Characters who meet in Les Miserables (Knuth, 1993): {describe(graph)}\n")
    print_table(top_rows(bridgeness(graph), "bridgeness").head(arguments.top))
    if arguments.output:
        write_report(graph, arguments.output, title="Les Misérables")
        print("\n" + printable(f"Wrote {arguments.output}: open it in a browser."))
    print("\nNow try your own network: gpubridge rank FILE")

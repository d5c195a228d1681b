"""Find a network's communities."""

import argparse
from pathlib import Path

import pandas as pd

from gpubridge.cli import options
from gpubridge.cli.printing import print_table, printable
from gpubridge.communities.levels import METHODS
from gpubridge.communities.methods import communities, community_hierarchy
from gpubridge.errors import InputError
from gpubridge.io.write import check_output, holds_network, write_scores

_MEMBERS_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, default="louvain", metavar="NAME", help=", ".join(METHODS))
    add(
        "-n",
        "--n-communities",
        type=options.count,
        metavar="N",
        help="default: the level of highest modularity",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="write vertex and partition, as rank does")
    add("--curve", type=Path, metavar="OUT", help="write the modularity of every level")
    add("--top", type=options.count, default=20, help="communities to print (default: 20)")
    add("--seed", type=int, help="makes the breaking of ties repeatable")
    add(
        "--resolution",
        type=float,
        help="for louvain; higher gives smaller communities (default: 1)",
    )
    add("--tolerance", type=float, help="for vertex-edge (default: 0.1)")
    options.add_invert(parser)
    options.add_differential(parser)
    options.add_running(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    for path, others in ((arguments.output, [arguments.curve]), (arguments.curve, [])):
        if path:
            if holds_network(check_output(path)) and path is arguments.curve:
                raise InputError(f"can't write {path}: the curve is a table, not a network")
            options.check_not_input(path, arguments.file, *others)
    graph = options.read_input(arguments)
    keywords = options.keywords(
        arguments,
        f"seed resolution tolerance invert backend threads progress {options.DIFFERENTIAL}",
    )
    if arguments.curve:
        hierarchy = community_hierarchy(graph, arguments.method, **keywords)
        write_scores(hierarchy.curve, arguments.curve)
        found = hierarchy.partition(arguments.n_communities)
    else:
        found = communities(
            graph, arguments.method, n_communities=arguments.n_communities, **keywords
        )
    if arguments.output:
        write_scores(found, arguments.output, graph)

    shared = found.vertex[found.vertex.duplicated()].nunique()
    overlap = f"; {shared:,} nodes are in several" * bool(shared)
    print(
        f"\nCommunities by {arguments.method}: {found.partition.nunique():,}, "
        f"with modularity {found.attrs['modularity']:.4f}{overlap}"
    )
    largest = found[found.partition < arguments.top].groupby("partition").vertex
    members = largest.apply(
        lambda names: (
            ", ".join(map(str, names.head(_MEMBERS_SHOWN)))
            + ", ..." * (len(names) > _MEMBERS_SHOWN)
        )
    )
    print_table(pd.DataFrame({"nodes": largest.size(), "members": members}).reset_index())
    for path in filter(None, (arguments.output, arguments.curve)):
        print(printable(f"Wrote {path}"))

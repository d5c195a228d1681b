"""Generate a benchmark graph with planted communities."""

import argparse
import functools
import inspect
from collections.abc import Callable
from pathlib import Path

from gpubridge.cli import options
from gpubridge.cli.printing import printable
from gpubridge.generators import Planted
from gpubridge.generators.girvan_newman import girvan_newman_benchmark
from gpubridge.generators.lfr import lfr
from gpubridge.graph.core import describe
from gpubridge.io.write import check_output, holds_network, write_scores

_LFR_FLAGS = {
    "mixing": float,
    "mean_degree": float,
    "max_degree": int,
    "degree_exponent": float,
    "min_size": int,
    "max_size": int,
    "size_exponent": float,
}
_GIRVAN_NEWMAN_FLAGS = {"outside": float, "groups": int, "size": int, "mean_degree": float}
_KINDS: dict[str, tuple[Callable[..., Planted], dict[str, type]]] = {
    "unbiased-lfr": (functools.partial(lfr, unbiased=True), _LFR_FLAGS),
    "lfr": (lfr, _LFR_FLAGS),
    "girvan-newman": (girvan_newman_benchmark, _GIRVAN_NEWMAN_FLAGS),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, dest="kind")
    for name, (generator, flags) in _KINDS.items():
        add = kinds.add_parser(name, help=f"see gpubridge generate {name} --help").add_argument
        defaults = inspect.signature(generator).parameters
        add(
            "-o",
            "--output",
            type=Path,
            required=True,
            metavar="OUT",
            help="beside an edge table, the communities go to NAME.groups.csv",
        )
        add("--seed", type=int)
        if "n" in defaults:
            add("-n", "--n", "--nodes", type=int, help=f"default: {defaults['n'].default}")
        for flag, kind in flags.items():
            add(f"--{flag.replace('_', '-')}", type=kind, help=f"default: {defaults[flag].default}")


def run(arguments: argparse.Namespace) -> None:
    output: Path = arguments.output
    suffix = check_output(output)
    generator, _ = _KINDS[arguments.kind]
    graph, partition = generator(**options.given_for(generator, arguments))
    if holds_network(suffix):
        write_scores(partition[["vertex"]], output, graph)
        where = "the node attribute 'community'"
    else:
        stem = output.name[: output.name.lower().rindex(suffix)]
        groups = output.with_name(f"{stem}.groups.csv")
        write_scores(graph.edges(), output)
        write_scores(partition, groups)
        lone = graph.n_nodes - graph.edges().stack().nunique()
        where = str(groups)
        if lone:
            where += f", which alone lists the {lone:,} nodes without an edge"
    print(printable(f"Wrote {output}: {describe(graph)}"))
    print(printable(f"Its {partition.partition.nunique():,} communities are in {where}"))

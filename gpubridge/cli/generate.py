"""Generate a benchmark graph with planted communities."""

import argparse
import inspect
from pathlib import Path

from gpubridge.cli import options
from gpubridge.cli.printing import printable
from gpubridge.generators.girvan_newman import girvan_newman_benchmark
from gpubridge.generators.lfr import lfr
from gpubridge.graph.core import describe
from gpubridge.io.write import check_output, holds_network, write_scores

_LFR_FLAGS = {
    "mixing": float, "mean_degree": float, "max_degree": int, "degree_exponent": float,
    "min_size": int, "max_size": int, "size_exponent": float,
}  # fmt: skip
_KINDS = {
    "unbiased-lfr": _LFR_FLAGS,
    "lfr": _LFR_FLAGS,
    "girvan-newman": {"outside": float, "groups": int, "size": int, "mean_degree": float},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, dest="kind")
    for name, flags in _KINDS.items():
        add = kinds.add_parser(name, help=f"see gpubridge generate {name} --help").add_argument
        defaults = inspect.signature(
            lfr if flags is _LFR_FLAGS else girvan_newman_benchmark
        ).parameters
        add(
            "-o",
            "--output",
            type=Path,
            required=True,
            metavar="OUT",
            help="beside an edge table, the communities go to NAME.groups.csv",
        )
        add("--seed", type=int)
        if flags is _LFR_FLAGS:
            add("-n", "--n", "--nodes", type=int, help=f"default: {defaults['n'].default}")
        for flag, kind in flags.items():
            add(f"--{flag.replace('_', '-')}", type=kind, help=f"default: {defaults[flag].default}")


def run(arguments: argparse.Namespace) -> None:
    output: Path = arguments.output
    suffix = check_output(output)
    keywords = options.keywords(arguments, " ".join(["seed", *_KINDS[arguments.kind]]))
    if arguments.kind == "girvan-newman":
        graph, partition = girvan_newman_benchmark(**keywords)
    else:
        graph, partition = lfr(
            unbiased=arguments.kind != "lfr", **keywords, **options.keywords(arguments, "n")
        )
    if holds_network(suffix):
        write_scores(partition[["vertex"]], output, graph)
        where = "the node attribute 'community'"
    else:
        groups = output.with_name(f"{output.name[: output.name.lower().rindex(suffix)]}.groups.csv")
        write_scores(graph.edges(), output)
        write_scores(partition, groups)
        lone = graph.n_nodes - graph.edges().stack().nunique()
        where = f"{groups}" + f", which alone lists the {lone:,} nodes without an edge" * bool(lone)
    print(printable(f"Wrote {output}: {describe(graph)}"))
    print(printable(f"Its {partition.partition.nunique():,} communities are in {where}"))

"""Everything that a program may rely on, one fact a line."""

import argparse
import inspect

import gpubridge as gb
from gpubridge import cli, plots


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({parameter.name}=)"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name} at {place})"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}={parameter.default!r})"


def _members(name, kind):
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])
    for member in {*vars(kind), *getattr(kind, "__annotations__", ())}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := vars(kind).get(member)):
                yield from _parameters(f"{name}.{member}", method)


def _flags(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield from _flags(f"{name} {command}", inner)
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{name} {flag}"
            yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def facts():
    public = {name: getattr(gb, name) for name in gb.__all__}
    public |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    found = set(_flags("gpubridge", cli._parser()))
    for name, value in public.items():
        found.update(_members(name, value) if inspect.isclass(value) else _parameters(name, value))
    return found | set(public)

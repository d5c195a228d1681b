"""Bind recorded calls, read as JSON from standard input, to the real libraries. Prints the misfits."""

import ast
import functools
import importlib.util
import inspect
import json
import re
import sys
from pathlib import Path


def resolve(name):
    module, *path = name.split(".")
    if module == "cugraph" and path[1:] in (["nodes"], ["view_edge_list"]):  # Graph forwards these
        module, path[0] = "cugraph.structure.graph_implementation.simpleGraph", "simpleGraphImpl"
    return functools.reduce(getattr, path, importlib.import_module(module))


def signature_of(name):
    """Compiled functions carry theirs in the first line of their documentation."""
    target = resolve(name)
    if type(target).__name__ == "ufunc":
        return inspect.signature(
            eval(f"lambda {', '.join(f'x{at}' for at in range(target.nin))}: 0")
        )
    if name.startswith("pylibcugraph") and name.endswith(".__init__"):
        return inspect.signature(
            eval(f"lambda {declared(resolve(name.removesuffix('.__init__')))}: 0")
        )
    if name.startswith("pylibcugraph"):
        return inspect.signature(target)
    if name.endswith(".__init__") and not inspect.isfunction(target):
        return inspect.signature(
            eval(f"lambda self, {documented(resolve(name.removesuffix('.__init__')))}: 0")
        )
    if inspect.isfunction(inspect.unwrap(target)):
        return inspect.signature(target)
    if name == "cupy.RawKernel.__call__":
        return (
            inspect.signature(lambda self, grid, block, args, **_: 0)
            if "(self, grid, block, args" in target.__doc__
            else None
        )
    return inspect.signature(eval(f"lambda {documented(target)}: 0"))


def declared(cls):
    """From the Cython source that its wheel has."""
    source = Path(importlib.util.find_spec(cls.__module__).origin)
    text = source.with_name(f"{cls.__module__.rpartition('.')[2]}.pyx").read_text()
    return in_python(re.search(rf"(?s)class {cls.__name__}\b.*?__cinit__\((.*?)\):", text)[1])


def documented(target):
    return in_python(re.match(r"[\w.]+\((.*)\)", target.__doc__.split(" -> ")[0])[1])


def in_python(listed):
    """Cython's parameter list, without its C types and default values."""
    inside = re.sub(r"\([^()]*\)", "0", listed)
    parameters = []
    for part in filter(None, map(str.strip, inside.split(","))):
        typed, has_default, _ = part.partition("=")
        parameters.append(typed.split(":")[0].split()[-1] + ("=0" if has_default else ""))
    ast.parse(f"lambda {', '.join(parameters)}: 0")
    return ", ".join(parameters)


def misfits(calls):
    for name, positional, keywords in calls:
        try:
            signature_of(name).bind(*range(positional), **dict.fromkeys(keywords))
        except Exception as error:
            yield f"{name}: {error!r}"


if __name__ == "__main__":
    print(json.dumps(list(misfits(json.load(sys.stdin)))))

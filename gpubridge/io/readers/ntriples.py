"""RDF as N-Triples or N-Quads: an edge from each subject to its object."""

import re

from gpubridge.errors import InputError, shown
from gpubridge.graph.core import plural
from gpubridge.graph.edge_list import EdgeList
from gpubridge.io.parsing.collector import Collector
from gpubridge.io.source import Source

COMES_IN_PARTS = True
_IRI = r"<[^<>\s]*+>"
_RESOURCE = rf"(?:{_IRI}|_:[^\s<\"]*[^\s<\".])"
_LITERAL = rf'"(?:[^"\\]|\\.)*+"(?:\^\^{_IRI}|@[A-Za-z0-9-]+)?'
_STATEMENT = re.compile(
    rf"({_RESOURCE})\s*({_IRI})\s*(?:({_RESOURCE})|{_LITERAL})\s*(?:{_RESOURCE}\s*)?\.\s*(?:#.*)?"
)


def matches(source: Source) -> bool:
    first = next((line for line in source.head if line and line[0] != "#"), "")
    return not source.called_a_table and _STATEMENT.fullmatch(first) is not None


def read(source: Source) -> EdgeList:
    collector, n_literals = Collector(source), 0
    for line, text in source.lines():
        if not (text := text.strip()) or text[0] == "#":
            continue
        if (statement := _STATEMENT.fullmatch(text)) is None:
            raise InputError(f"line {line}: {shown(text)} is no subject, predicate and object")
        subject, predicate, resource = statement.groups()
        collector.nodes.setdefault(subject, {})
        if resource is None:
            n_literals += 1
        else:
            collector.nodes.setdefault(resource, {})
            collector.edge(subject, resource, line, {"predicate": predicate})
    if n_literals:
        source.notes.append(f"left out {plural(n_literals, 'triple')} whose object is a literal")
    return collector.finish(False)

"""Files that pass for a table or a mapping of neighbours, and hold another graph or none."""

import pytest
from support.graphs import listed

import gpubridge as gb

TRIPLES = """# claims
<urn:a> <urn:by> <urn:b> .
<urn:a> <urn:says> "it is \\"so\\" . <urn:z>"@en .
_:x<urn:by><urn:b>.
<urn:b> <urn:age> "3"^^<urn:int> <urn:graph> . # a quad
<urn:c> <urn:by> _:x <urn:graph> .
"""


def test_triples_join_subjects_and_objects(saved):
    graph = gb.read_graph(saved(TRIPLES), directed=True)
    assert listed(graph) == "<urn:a>><urn:b> <urn:c>>_:x _:x><urn:b>"
    assert "left out 2 triples whose object is a literal" in graph.notes
    with pytest.raises(gb.InputError, match="line 7: '<urn:c> <urn:by>' is no subject"):
        gb.read_graph(saved(TRIPLES + "<urn:c> <urn:by>"))


def test_a_remark_is_no_target_of_an_interaction(saved):
    rows = "".join(f"p{at} binds p{at + 1}\n" for at in range(8))
    with pytest.warns(gb.InputWarning, match="pass --src 0 --dst 2"):
        gb.read_graph(saved(rows + "p0 binds p5 doubtful\n"))
    assert gb.read_graph(saved(rows.replace("\n", " sure\n"))).n_nodes == 9

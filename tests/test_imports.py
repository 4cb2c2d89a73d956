"""No file imports itself by way of others, even inside a function or only for its types."""

import grimp
import networkx as nx


def test_no_circle_of_imports():
    found = grimp.build_graph("ecosim", cache_dir=None)
    graph = nx.DiGraph(
        (module, imported)
        for module in found.modules
        for imported in found.find_modules_directly_imported_by(module)
    )
    assert len(graph) > 100
    assert [sorted(s) for s in nx.strongly_connected_components(graph) if len(s) > 1] == []

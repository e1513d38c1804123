from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_by_way_of_others():
    """Imports inside functions count too. A failure lists the modules of the circle."""
    graph = grimp.build_graph("fitting", "pvportal", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("fitting.records") < order.index("pvportal.pipeline.steps")

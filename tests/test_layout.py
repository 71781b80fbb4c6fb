"""What import-linter's layers do not see."""

import ast
from graphlib import TopologicalSorter

from tests.builders import ROOT

MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): ast.parse(file.read_text("utf-8"))
    for file in (ROOT / "qc").rglob("*.py")
}


def imported_by(tree):
    """Also inside functions and for type checking, which is how a circle is usually hidden."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: MODULES.keys() & set(imported_by(tree)) for name, tree in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)

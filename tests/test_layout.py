"""What import-linter's layers do not see."""

import ast
from collections import Counter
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


def test_a_class_name_names_one_class():
    nodes = (node for tree in MODULES.values() for node in tree.body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []

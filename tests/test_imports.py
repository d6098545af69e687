"""The files of the package can be read in an order: none imports one that imports it."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT


def imports(path, modules):
    """The modules that a file imports anywhere: in functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in modules else node.module


def test_no_files_import_one_another_in_a_circle():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "rotortool").rglob("*.py")
    }
    graph = {name: set(imports(path, files)) & files.keys() for name, path in files.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(files)

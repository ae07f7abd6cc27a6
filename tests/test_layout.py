"""Imports run one way."""

import ast
import sys

import pytest

from tests.helpers import ROOT

ALLOWED = {
    "controller": {"numpy", "scipy", "mpi4py"},
    "adapters": {"controller", "numpy", "traci", "sumolib", "libsumo"},
    "sumo_nets": {"sumolib"},
}


@pytest.mark.parametrize("package", ALLOWED)
def test_imports(package):
    nodes = [node for path in (ROOT / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names <= {package, *ALLOWED[package]}

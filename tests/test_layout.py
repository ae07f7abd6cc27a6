"""Imports run one way, between packages and between their rooms; folders stay small; a name means one thing."""

import ast
import sys
from collections import Counter

import pytest

from tests.helpers import ROOT

OUTSIDE = {
    "controller": {"numpy", "scipy", "numba", "mpi4py"},
    "adapters": {"controller", "numpy", "traci", "sumolib", "libsumo", "pyarrow"},
    "sumo_nets": {"sumolib"},
}
# Each room or top-level file may import only those before it.
ORDER = {
    "controller": "__init__ arrays compiled errors equipment tuning network model solvers estimation planning policies",
    "adapters": "__init__ process files sensing audit measuring signals network coverage site rivals",
    "greensplit": "arguments folders settings problem_file solving views custom agents runs environments "
    "studies report retiming paper api plugin commands cli __init__ __main__",
}
SOURCES = [path for package in {*OUTSIDE, *ORDER} for path in (ROOT / package).rglob("*.py")]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            start = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            yield from ([*start, *alias.name.split(".")] for alias in node.names)


@pytest.mark.parametrize("package", OUTSIDE)
def test_imports_between_packages(package):
    used = {name[0] for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    assert used - sys.stdlib_module_names <= {package, *OUTSIDE[package]}


@pytest.mark.parametrize("package", ORDER)
def test_imports_between_rooms(package):
    order = ORDER[package].split()
    for path in (ROOT / package).rglob("*.py"):
        room = path.relative_to(ROOT / package).parts[0].removesuffix(".py")
        used = {name[1] for name in imports(path) if name[0] == package}
        assert used <= set(order[: order.index(room) + 1]), path


def test_no_folder_has_more_than_twelve_files():
    assert [folder for folder, count in Counter(path.parent for path in SOURCES).items() if count > 12] == []


def test_no_public_class_name_is_used_twice():
    nodes = [node for path in SOURCES for node in ast.parse(path.read_text(encoding="utf-8")).body]
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef) and node.name[0] != "_")
    assert [name for name, count in names.items() if count > 1] == []

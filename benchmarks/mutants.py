"""How many faults planted in `controller/` the tests that need no SUMO catch.

Cosmic Ray makes the faults. The sample is seeded, and has only slips that a person could make: turning + into << would
flatter the tests. Each fault gets a copy of the tree, compiles afresh what it could change, and meets the tests that
import it. Those that no test catches are printed.
"""

import ast
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import click
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

from benchmarks.commits import BYTECODE, ROOT

_SLIPS = re.compile(
    r"core/(ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|BitAnd_BitOr|FloorDiv_Mul|Pow_Mul)"
    r"|ReplaceComparisonOperator_(Lt_GtE|LtE_Gt|Gt_LtE|GtE_Lt|Eq_NotEq|NotEq_Eq)"
    r"|ReplaceUnaryOperator_Delete_\w+|AddNot|Replace(AndWithOr|OrWithAnd|TrueWithFalse|FalseWithTrue)"
    r"|ReplaceBreakWithContinue|ReplaceContinueWithBreak|NumberReplacer)"
)
_PATIENCE = 600  # s. A fault that makes the tests hang is caught.
_SOURCE, _TESTS, _COMPILER = Path("controller"), Path("tests/controller"), Path("controller/compiled.py")


class Mutant(NamedTuple):
    path: Path  # from the root
    line: int
    operator: str
    occurrence: int


def mutants() -> list[Mutant]:
    found, names = [], sorted(filter(_SLIPS.fullmatch, operator_names()))
    for path in sorted((ROOT / _SOURCE).rglob("*.py")):
        nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
        for name in names:
            operator = get_operator(name)()
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            found += [Mutant(path.relative_to(ROOT), line, name, k) for k, (line, _) in enumerate(starts)]
    return found


def mutated(mutant: Mutant) -> str:
    code = (ROOT / mutant.path).read_text(encoding="utf-8")
    return mutate_code(code, get_operator(mutant.operator)(), mutant.occurrence)


def parses(mutant: Mutant) -> bool:
    """Cosmic Ray also takes the * before keyword-only arguments for a product."""
    try:
        ast.parse(mutated(mutant))
    except SyntaxError:
        return False
    return True


def reaches_machine_code(mutant: Mutant) -> bool:
    """Numba takes in the functions that it compiles, and the values outside any function."""
    nodes = ast.walk(ast.parse((ROOT / mutant.path).read_text(encoding="utf-8")))
    around = [n for n in nodes if isinstance(n, ast.FunctionDef) and n.lineno <= mutant.line <= n.end_lineno]
    marks = {ast.unparse(mark) for function in around for mark in function.decorator_list}
    return not around or bool(marks & {"compiled", "inlined"}) or mutant.path == _COMPILER


@cache
def imported(path: Path) -> frozenset[Path]:
    """The project's files that it names."""
    names = set()
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = [node.module] if isinstance(node, ast.ImportFrom) else []
            names |= {*start, *(".".join([*start, alias.name]) for alias in node.names)}
    places = (Path(name.replace(".", "/") + end) for name in names for end in (".py", "/__init__.py"))
    return frozenset(place for place in places if (ROOT / place).exists())


def steps_to(path: Path, target: Path) -> int | None:
    """The fewest imports that lead from one file to the other."""
    seen, reached, steps = set(), {path}, 0
    while reached and target not in reached:
        seen |= reached
        reached, steps = set().union(*map(imported, reached)) - seen, steps + 1
    return steps if reached else None


def users(mutant: Mutant, folder: Path, pattern: str) -> list[Path]:
    """The files that import its module, however indirectly. Those of its own name and folder come first."""
    paths = sorted(path.relative_to(ROOT) for path in (ROOT / folder).rglob(pattern))
    steps = {path: own for path in paths if (own := steps_to(path, mutant.path)) is not None}

    def distance(path: Path) -> tuple[bool, int, int]:
        shared = sum(("tests" / each) in path.parents for each in mutant.path.parents)
        return path.name != f"test_{mutant.path.name}", -shared, steps[path]

    return sorted(steps, key=distance)


def passes(tree: Path, tests: list[Path]) -> bool:
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-m", "not sumo", *tests]
    environment = os.environ | BYTECODE | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": ""}
    try:
        return not subprocess.run(command, cwd=tree, env=environment, capture_output=True, timeout=_PATIENCE).returncode
    except subprocess.TimeoutExpired:
        return False


def survives(sound: Path, mutant: Mutant) -> bool:
    """`sound` is a tree whose tests have run."""
    with tempfile.TemporaryDirectory() as folder:
        tree = shutil.copytree(sound, Path(folder) / "tree")
        for path in (
            [*users(mutant, _SOURCE, "*.py"), *users(mutant, _TESTS, "*.py")] if reaches_machine_code(mutant) else ()
        ):
            for stale in (tree / path.parent).glob(f"__pycache__/{path.stem}.*.nb[ci]"):
                stale.unlink()
        (tree / mutant.path).write_text(mutated(mutant), encoding="utf-8")
        return passes(tree, users(mutant, _TESTS, "test_*.py") or [_TESTS])


def sound_tree(folder: Path) -> Path:
    """A copy whose machine code outlasts a change to another file."""
    tree = shutil.copytree(ROOT, folder / "tree", ignore=shutil.ignore_patterns(".*", "out", "__pycache__"))
    with (tree / _COMPILER).open("a", encoding="utf-8") as file:
        file.write("_digest = str\n")
    if not passes(tree, [_TESTS]):
        raise click.ClickException("the tests fail with no fault planted. Run `make test`, and mend them first.")
    return tree


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--sample", default=200, type=click.IntRange(1))
@click.option("--seed", default=1)
@click.option("--jobs", default=2, type=click.IntRange(1))
def main(sample: int, seed: int, jobs: int) -> None:
    every = mutants()
    chosen, caught = list(islice(filter(parses, random.Random(seed).sample(every, len(every))), sample)), 0
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(jobs) as pool:
        verdicts = pool.map(partial(survives, sound_tree(Path(folder))), chosen)
        for done, (mutant, survived) in enumerate(zip(chosen, verdicts, strict=True), 1):
            caught += not survived
            if survived:
                line = mutated(mutant).splitlines()[mutant.line - 1].strip()
                click.echo(f"{done}/{len(chosen)} {mutant.path}:{mutant.line}: {line}")
    click.echo(f"Caught {caught} of {len(chosen)} ({caught / len(chosen):.0%}), from {len(every)} possible faults.")


if __name__ == "__main__":
    main()

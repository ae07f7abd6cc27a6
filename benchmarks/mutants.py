"""How many faults planted in `controller/` the tests that need no SUMO catch.

Cosmic Ray makes the faults. The sample is seeded, and has only slips that a person could make: turning + into << would
flatter the tests. Each fault gets a copy of the tree, and compiles afresh, so 200 take over an hour on two cores.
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
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import click
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

from benchmarks.commits import BYTECODE, ROOT
from greensplit.commands.progress import progress_bar

_SLIPS = re.compile(
    r"core/(ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|BitAnd_BitOr|FloorDiv_Mul|Pow_Mul)"
    r"|ReplaceComparisonOperator_(Lt_GtE|LtE_Gt|Gt_LtE|GtE_Lt|Eq_NotEq|NotEq_Eq)"
    r"|ReplaceUnaryOperator_Delete_\w+|AddNot|Replace(AndWithOr|OrWithAnd|TrueWithFalse|FalseWithTrue)"
    r"|ReplaceBreakWithContinue|ReplaceContinueWithBreak|NumberReplacer)"
)
_PATIENCE = 600  # s. A fault that makes the tests hang is caught.


class Mutant(NamedTuple):
    path: Path  # from the root
    line: int
    operator: str
    occurrence: int


def mutants() -> list[Mutant]:
    found, names = [], sorted(filter(_SLIPS.fullmatch, operator_names()))
    for path in sorted((ROOT / "controller").rglob("*.py")):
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


def passes(mutant: Mutant | None) -> bool:
    """The tests of its own room go first."""
    tests = sorted(path.relative_to(ROOT) for path in (ROOT / "tests/controller").rglob("test_*.py"))
    tests.sort(key=lambda path: not mutant or path.parts[2] != mutant.path.parts[1])
    with tempfile.TemporaryDirectory() as folder:
        tree = shutil.copytree(ROOT, Path(folder) / "tree", ignore=shutil.ignore_patterns(".*", "out", "__pycache__"))
        if mutant:
            (tree / mutant.path).write_text(mutated(mutant), encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-x", "-q", "-m", "not sumo", *tests]
        environment = os.environ | BYTECODE | {"PYTHONPATH": str(tree)}
        try:
            return not subprocess.run(
                command, cwd=tree, env=environment, capture_output=True, timeout=_PATIENCE
            ).returncode
        except subprocess.TimeoutExpired:
            return False


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--sample", default=200, type=click.IntRange(1))
@click.option("--seed", default=1)
@click.option("--jobs", default=2, type=click.IntRange(1))
def main(sample: int, seed: int, jobs: int) -> None:
    every = mutants()
    chosen, survivors = list(islice(filter(parses, random.Random(seed).sample(every, len(every))), sample)), []
    with ThreadPoolExecutor(jobs) as pool, progress_bar("mutants") as progress:
        verdicts = pool.map(passes, [None, *chosen])
        if not next(verdicts):
            pool.shutdown(cancel_futures=True)
            raise click.ClickException("the tests fail with no fault planted. Run `make test`, and mend them first.")
        for done, (mutant, survived) in enumerate(zip(chosen, verdicts, strict=True), 1):
            survivors += [mutant] * survived
            progress(done, len(chosen))
    for mutant in sorted(survivors):
        click.echo(f"{mutant.path}:{mutant.line}: {mutated(mutant).splitlines()[mutant.line - 1].strip()}")
    caught = len(chosen) - len(survivors)
    click.echo(f"Caught {caught} of {len(chosen)} ({caught / len(chosen):.0%}), from {len(every)} possible faults.")


if __name__ == "__main__":
    main()

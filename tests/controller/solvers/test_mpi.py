import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.problems import grid_problem, over_steps, random_problem, with_cells
from controller.solvers import make_solver
from controller.solvers.partition import assign, cut
from greensplit.problem_file import write_problem
from tests.controller.hand_problems import expected, merge

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec: pip install mpi4py mpich")

SOLVE_ALL = """
import sys
from controller.solvers.mpi import mpi_solver
from greensplit.problem_file import read_problem, write_result
with mpi_solver(patience=float(sys.argv[1])) as solver:
    for path in sys.argv[2:] if solver else []:
        write_result(solver.solve(read_problem(path)), "", 0, path + ".out")
"""
BREAK_RANK_1 = """
import os, time
from mpi4py import MPI
import controller.solvers.mpi as mpi
if MPI.COMM_WORLD.rank == 1:
    mpi.primal_dual = lambda *_: {}
"""


def mpiexec(ranks, *arguments):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=100)


@pytest.mark.parametrize("shuffled", [False, True])
def test_parts_cover_the_problem_and_share_only_a_thin_border(shuffled):
    problem = grid_problem(30, 30)
    if shuffled:
        names = np.append(np.random.default_rng(1).permutation(900), -1)
        problem = with_cells(problem, junction=names[problem.cells.junction])
    owners, count = assign(problem, 4), len(problem.cells.volume)
    parts = [cut(problem, owners, rank) for rank in range(4)]
    assert sorted(np.concatenate([part.cells for part in parts])) == list(range(count))
    for rank, part in enumerate(parts):
        for border in part.borders:
            other = parts[border.other]
            (back,) = (each for each in other.borders if each.other == rank)
            assert_allclose(part.problem.cells.volume[border.borrowed], other.problem.cells.volume[back.lent])
        assert 0.22 * count < len(part.cells) < len(part.problem.cells.volume) < 0.35 * count


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 4])
def test_ranks_match_an_outside_solver_and_one_process(ranks, tmp_path):
    tight = random_problem("tight", 1, size=6)
    jammed = with_cells(tight, capacity=tight.cells.volume / 2)
    problems = [tight, tight, jammed, random_problem("stages", 2), random_problem("loose", 3), merge()]
    problems += [over_steps(problems[3], 4), over_steps(tight, 3)]
    paths = [tmp_path / f"{index}.json" for index in range(len(problems))]
    for problem, path in zip(problems, paths, strict=True):
        write_problem(problem, path)
    done = mpiexec(ranks, "-c", SOLVE_ALL, 60, *paths)
    assert done.returncode == 0, done.stderr
    alone = make_solver("primal-dual")
    for problem, path in zip(problems, paths, strict=True):
        result = json.loads(Path(f"{path}.out").read_text())
        answer, status = expected(problem)
        assert result["status"] == status
        assert_allclose(result["flows"], answer[: len(result["flows"])], atol=0.1)
        assert result["rounds"] == alone.solve(problem).rounds


@needs_mpi
@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("1 / 0", "rank 1 failed: division by zero"),
        ("time.sleep(90)", "has not answered"),
        ("os._exit(9)", ""),
    ],
)
def test_a_failed_rank_ends_the_job(failure, message, tmp_path):
    write_problem(grid_problem(3, 3), tmp_path / "p.json")
    done = mpiexec(2, "-c", BREAK_RANK_1.format(failure) + SOLVE_ALL, 1, tmp_path / "p.json")
    assert done.returncode != 0
    assert message in done.stderr
    assert not (tmp_path / "p.json.out").exists()


@needs_mpi
def test_the_command_solves_and_refuses_once(tmp_path):
    problem, out = tmp_path / "p.json", tmp_path / "r.json"
    arguments = ("-m", "greensplit", "solve", problem, "--mpi", "--out", out)
    refused = mpiexec(2, *arguments)
    assert refused.returncode != 0
    assert refused.stderr.count("Cannot read the file") == 1
    write_problem(merge(), problem)
    assert mpiexec(2, *arguments).returncode == 0
    assert_allclose(json.loads(out.read_text())["flows"], [25, 5, 30], atol=0.02)

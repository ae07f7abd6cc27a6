import json
import re
import subprocess
import sys
from dataclasses import asdict

import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.problems import over_steps, random_problem
from controller.errors import GreensplitError
from controller.solvers import SOLVERS
from greensplit import problem_file
from greensplit.cli import main
from greensplit.problem_file import read_problem, write_problem
from tests.controller.hand_problems import merge
from tests.helpers import COMMAND, ROOT


@pytest.fixture
def path(tmp_path):
    write_problem(merge(), tmp_path / "problem.json")
    return tmp_path / "problem.json"


@pytest.fixture
def solve(monkeypatch):
    """Runs the command, and gives its exit status or its message."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["greensplit", "solve", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code

    return run


def edit(path, keys, value):
    document = place = json.loads(path.read_text())
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("name", SOLVERS)
def test_each_solver_writes_its_result(solve, path, name):
    out = path.parent / "new" / "result.json"
    assert solve(path, "--solver", name, "--out", out) == 0
    result = json.loads(out.read_text())
    assert (result["format"], result["solver"], result["status"]) == (1, name, "optimal")
    assert_allclose(result["flows"], [25, 5, 30], atol=0.02)
    assert result["messages"] == 3 * result["rounds"] > 0
    assert result["seconds"] > 0


def test_the_manuals_example_is_the_problem_worked_out_by_hand(path):
    manual = (ROOT / "docs" / "solvers.md").read_text(encoding="utf-8")
    path.write_text(manual.split("```json")[1].split("```")[0])
    assert_equal(asdict(read_problem(path)), asdict(merge()))


def test_an_unconverged_solve_is_written_and_fails(solve, path, capsys):
    out = path.with_name("result.json")
    assert solve(path, "--max-rounds", 9, "--out", out) == 3
    assert json.loads(out.read_text())["status"] == "unconverged"
    assert "Raise --max-rounds" in capsys.readouterr().err


def test_a_refusal_overwrites_nothing(solve, path):
    before, out = path.read_text(), path.with_name("result.json")
    out.write_text("earlier")
    assert "is the problem file" in solve(path, "--out", path)
    assert "Cannot write" in solve(path, "--out", path / "below")
    assert "--tolerance is nan" in solve(path, "--tolerance", "nan", "--out", out)
    assert "Cannot read" in solve(path.with_name("absent.json"), "--out", out)
    assert (path.read_text(), out.read_text()) == (before, "earlier")


@pytest.mark.parametrize("kind", ["paper", "stages"])
def test_a_problem_comes_back_exactly(kind, path):
    problem = random_problem(kind, 1)
    write_problem(problem, path)
    assert_equal(asdict(read_problem(path)), asdict(problem))


def test_a_problem_over_several_steps_has_format_2_and_gives_each_steps_flows(solve, path):
    write_problem(problem := over_steps(merge(), 2), path)
    assert_equal(asdict(read_problem(path)), asdict(problem))
    edit(path, ["queues"], None)
    out = path.with_name("result.json")
    assert solve(path, "--out", out) == 0
    result = json.loads(out.read_text())
    assert json.loads(path.read_text())["format"] == result["format"] == 2
    assert_allclose([result["flows"], *result["flows_by_step"]], [[25, 5, 30], [25, 5, 30], [15, 15, 30]], atol=0.05)


def test_in_format_1_the_newer_keys_are_still_the_users_own_notes(path):
    edit(path, ["steps"], "first count, then solve")
    assert read_problem(path).steps == 1


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["steps"], 0, "must be from 1 to"),
        (["steps"], 10**9, "must be from 1 to"),
        *((["steps"], value, "must be a whole number") for value in (2.5, "2", True, float("nan"), 10**400)),
        (["step"], 2, "Did you mean 'steps'"),
        (["queues"], {"growth": [0], "unqueued": [0]}, "has 1 entries"),
        (["queues", "growth", 1], -1, "queues.growth[1] is -1"),
    ],
)
def test_a_wrong_entry_of_format_2_is_named(path, keys, value, message):
    write_problem(over_steps(merge(), 2), path)
    edit(path, keys, value)
    with pytest.raises(GreensplitError, match=re.escape(message)):
        read_problem(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_are_read(encoding, path):
    path.write_text(path.read_text(), encoding=encoding)
    assert read_problem(path).cells.volume.tolist() == [40, 20, 0]


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["format"], 3, "format is 3. It must be the number 1 or 2"),
        (["cycle"], 0, "cycle is 0"),
        (["cycle"], "60", "must be a number of seconds"),
        (["stage"], {}, "Did you mean 'stages'"),
        (["turns"], [], "turns must be a JSON object"),
        (["turns"], {"from": []}, "turns lacks 'to'"),
        (["cells", "demand"], [1, 2], "cells.demand has 2 entries, but cells.volume has 3"),
        (["cells", "demand"], 5, "must be a list"),
        (["cells", "w", 1], float("nan"), "cells.w[1] is nan"),
        (["cells", "supply", 2], float("inf"), "cells.supply[2] is inf"),
        (["cells", "b", 0], 10**400, "cells.b holds a huge number"),
        (["cells", "b", 0], None, "cells.b[0] is null"),
        (["cells", "b", 0], True, "cells.b[0] is true"),
        (["cells", "volume", 0], -1, "cells.volume[0] is -1"),
        (["cells", "a", 2], 0, "For a linear cost"),
        (["cells", "inflow", 0], 3, "between inflow_low and inflow_high"),
        (["cells", "junction", 0], -2, "or -1 for an exit"),
        (["turns", "to", 1], 3, "turns.to[1] is 3"),
        (["turns", "from", 1], -1, "turns.from[1] is -1"),
        (["turns", "from", 1], 0.5, "a whole number"),
        (["turns", "from", 1], 0, "merge turns that repeat"),
        (["turns", "ratio", 0], 0.9, "between low and high"),
        (["turns", "ratio", 0], 1.2, "from 0 to 1"),
    ],
)
def test_a_wrong_entry_is_named(path, keys, value, message):
    edit(path, keys, value)
    with pytest.raises(GreensplitError) as refusal:
        read_problem(path)
    assert message in str(refusal.value)


def test_ratios_over_one_are_refused(path):
    edit(path, ["turns", "from"], [0, 0])
    edit(path, ["turns", "to"], [1, 2])
    with pytest.raises(GreensplitError, match="from cell 0 add up to 2"):
        read_problem(path)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("served_by", 30, "at the served cell's junction"),
        ("junction", 16, "a junction in stages.lost_time"),
        ("maximum", 1, "at least the minimum"),
        ("weight", 0, "above 0"),
    ],
)
def test_wrong_stages_are_refused(path, key, value, message):
    write_problem(random_problem("stages", 0), path)
    edit(path, ["stages", key, 0], value)
    with pytest.raises(GreensplitError, match=message):
        read_problem(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b'{"format": 1,\n "cycle"', "line 2"),
        (b"\x1f\x8b\x08\xff", "not Unicode"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"cycle": 1, "cycle": 2}', "'cycle' appears twice"),
    ],
    ids=["empty", "cut", "binary", "nested", "repeated"],
)
def test_a_broken_file_is_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(GreensplitError, match=message):
        read_problem(path)


def test_a_file_past_the_limit_is_refused(path):
    with path.open("r+b") as file:
        file.truncate(problem_file.MOST_BYTES + 1)
    with pytest.raises(GreensplitError, match="over the limit of 256 MiB"):
        read_problem(path)


def test_a_result_sent_to_standard_output_is_added_to_a_log(path, tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        subprocess.run([*COMMAND, "solve", path, "--out", "/dev/stdout"], stdout=stream, check=True)
    earlier, result, *_ = log.read_text().splitlines()
    assert earlier == "earlier" and json.loads(result)["status"] == "optimal"


def test_out_of_memory_names_no_option_of_another_command():
    program = "import greensplit.problem_file as p, greensplit.cli as c; p.read_problem = lambda _: bytes(1 << 60)"
    command = [sys.executable, "-c", f"{program}; c.main(['solve', 'p.json', '--out', 'r.json'])"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (1, "Error: out of memory. Give the job more, or use a smaller network.\n")

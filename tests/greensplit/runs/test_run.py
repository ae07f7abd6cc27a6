import json
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import greensplit
from greensplit.commands.grid import make_grid
from greensplit.runs.catalogue import CLOSED_LOOP, LOOKING_AHEAD, PROGRAMMED, TUNED_PRESSURE
from tests.helpers import (
    COMMAND,
    EW,
    FOUR_STAGES,
    NS,
    TWO_STAGES,
    cli,
    logic,
    plain_delay,
    rows,
    shown,
    trips,
    variant,
    waut,
)


@pytest.mark.parametrize("options", [{}, {"step_length": 0.3}, {"scale": 5}, {"end": None, "begin": 40}])
def test_fixed_is_plain_sumo(options, pair, tmp_path):
    config = variant(pair, tmp_path, **options)
    summary = greensplit.run(config, tmp_path / "run", controller="fixed", seed=2)
    assert summary["mean_delay"] == pytest.approx(plain_delay(config, tmp_path, "--seed", "2"))
    assert trips(tmp_path / "run/tripinfo.xml") == trips(tmp_path / "plain.xml")


def test_every_controller_runs_safely_and_ours_lead(tmp_path):
    config = make_grid(tmp_path, rows=2, cols=2, duration=1500)
    names = [name for name in CLOSED_LOOP + PROGRAMMED if name != TUNED_PRESSURE]  # That has the next test.
    runs = {name: greensplit.run(config, tmp_path / name, controller=name, seed=1) for name in names}
    delay = {name: summary["mean_delay"] for name, summary in runs.items()}
    assert all(run["audit_faults"] == 0 and run["arrivals"] == run["vehicles"] for run in runs.values())
    assert delay["adaptive"] < min(delay[name] for name in names if name not in LOOKING_AHEAD)
    assert max(delay[name] for name in ("cycle", "webster", "actuated", "max-pressure")) < 0.85 * delay["fixed"]
    assert {row["cycle"] for row in rows(tmp_path / "paper/cycles.csv")} == {"90.0"}


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="The lead over the best rival is 4.9% here.")
def test_ours_lead_every_rival_by_a_twentieth(tmp_path):
    config = make_grid(tmp_path, rows=2, cols=2, duration=1500)

    def delay(name):
        return greensplit.run(config, tmp_path / name, controller=name, seed=1)["mean_delay"]

    ours = delay("adaptive")
    for name in (name for name in (*PROGRAMMED, *CLOSED_LOOP) if name not in LOOKING_AHEAD):
        assert ours < 0.95 * delay(name), name


@pytest.mark.parametrize("controller", ["adaptive", "cycle"])
def test_backends_and_repeats_agree(controller, tmp_path):
    config = make_grid(tmp_path, rows=1, cols=2, duration=200, pedestrians=200)
    for name, backend, seed in (("a", "traci", 1), ("b", "libsumo", 1), ("c", "libsumo", 2)):
        greensplit.run(
            config, tmp_path / name, controller=controller, seed=seed, backend=backend, sumo_options=["-e", "300"]
        )
    a, b, c = ((trips(tmp_path / name / "tripinfo.xml"), rows(tmp_path / name / "cycles.csv")) for name in "abc")
    assert a == b != c


@pytest.fixture(scope="module")
def shifting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shift")
    shape = {"north_south": (1.6, 0.3), "east_west": (0.3, 1.6), "demand": 900, "turns": (0, 80, 20)}
    greensplit.run(make_grid(folder, rows=1, cols=1, duration=1800, **shape), folder / "run", controller="cycle")
    return folder / "run"


def test_sumo_shows_the_planned_greens(shifting):
    plans = {float(row["time"]): [float(g) for g in row["greens"].split()] for row in rows(shifting / "cycles.csv")}
    log = shown(shifting / "sumo/signals.xml", "r0c0")
    cycles = {log[k][0]: [length for _, length, _ in log[k : k + 4]] for k in range(0, len(log) - 4, 4)}
    assert len(cycles) > 40 and len({tuple(greens) for greens in plans.values()}) > 5
    for start, lengths in cycles.items():
        assert lengths == [plans[start][0], 3, plans[start][1], 3]


def test_greens_follow_the_flows(shifting):
    table = rows(shifting / "cycles.csv")

    def share(column, start, stop):
        part = [row for row in table if start < float(row["time"]) < stop]
        down = sum(float(row[column]) for row in part if row["cell"].startswith(("north", "south")))
        return down / sum(float(row[column]) for row in part)

    flows, greens = ([share(column, t, t + 150) for t in range(150, 1800, 150)] for column in ("flow", "green"))
    assert min(flows[2], greens[2]) > 0.65 and max(flows[-1], greens[-1]) < 0.35
    assert np.corrcoef(flows, greens)[0, 1] > 0.9


def test_an_unfinished_solve_is_counted_and_safe(pair, tmp_path):
    (tmp_path / "s.toml").write_text("max_rounds = 3")
    summary = greensplit.run(pair, tmp_path / "run", controller="cycle", config=tmp_path / "s.toml")
    assert summary["solves"]["unconverged"] == summary["solves"]["total"] > 0
    assert summary["audit_faults"] == 0 and summary["arrivals"] > 100


def test_an_uncalled_stage_is_skipped_but_no_link_waits_too_long(tmp_path):
    grid = make_grid(tmp_path, rows=1, cols=1, turns=(0, 1, 0), north_south=(0,), duration=700)
    greensplit.run(variant(grid, tmp_path, logic("r0c0", FOUR_STAGES), end=700), tmp_path / "run")
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
    assert sum(length for _, length, state in log if state == EW) > 0.75 * log[-1][0]
    assert not any(state == FOUR_STAGES[2][1] for start, _, state in log if start > 30)
    greens = [(start, start + length) for start, length, state in log if state == NS]
    assert 270 < max(start - ended for (_, ended), (start, _) in pairwise(greens)) <= 300


def test_pedestrians_wait_no_longer_than_under_fixed(tmp_path):
    config = make_grid(tmp_path, rows=2, cols=2, pedestrians=120, duration=600)
    fixed, ours = (greensplit.run(config, tmp_path / name, controller=name) for name in ("fixed", "adaptive"))
    assert 0 < ours["mean_pedestrian_wait"] <= fixed["mean_pedestrian_wait"]
    assert ours["mean_delay"] < fixed["mean_delay"] and ours["audit_faults"] == 0


def test_fixed_freezes_an_actuated_program_and_actuated_stretches_a_fixed_one(cross, tmp_path):
    limited = [(d, state, *['minDur="5" maxDur="40"'] * (d > 3)) for d, state in TWO_STAGES]
    for controller, kind, varies in (
        ("fixed", "actuated", False),
        ("native", "actuated", True),
        ("actuated", "static", True),
    ):
        config = variant(cross, tmp_path, logic("r0c0", limited, kind=kind))
        greensplit.run(config, tmp_path / "run", controller=controller)
        greens = {length for _, length, state in shown(tmp_path / "run/sumo/signals.xml", "r0c0") if "y" not in state}
        assert (greens != {30}) == varies


def test_a_rival_stands_in_for_each_program_of_a_waut(cross, tmp_path):
    text = logic("r0c0", FOUR_STAGES, "a") + logic("r0c0", TWO_STAGES, "b") + waut("r0c0", "a", {100: "b"})
    greensplit.run(variant(cross, tmp_path, text), tmp_path / "rival", controller="actuated")
    late = [length for start, length, state in shown(tmp_path / "rival/sumo/signals.xml", "r0c0") if start > 110]
    assert 3 in late and len(set(late)) > 2


def test_priority_cuts_the_time_that_buses_lose_even_with_a_stop_before_the_line(tmp_path):
    grid = make_grid(tmp_path, rows=1, cols=2, duration=1500, demand=600)
    bus = '<vType id="b" vClass="bus"/><busStop id="s" lane="r0c0_r0c1_0" startPos="60" endPos="80"/>'
    bus += '<flow id="b" type="b" from="north0_r0c0" to="r0c1_east0" end="1400" period="97">'
    bus += '<stop busStop="s" duration="20"/></flow>'
    (tmp_path / "s.toml").write_text("[priority]\nbus = 30")
    config = variant(grid, tmp_path, bus)
    plain, favoured = (greensplit.run(config, tmp_path / "run", config=own) for own in (None, tmp_path / "s.toml"))
    losses = [float(trip["timeLoss"]) for trip in trips(tmp_path / "run/tripinfo.xml") if trip["vType"] == "b"]
    assert favoured["by_class"]["bus"]["mean_time_loss"] == pytest.approx(np.mean(losses))
    assert np.mean(losses) < 0.75 * plain["by_class"]["bus"]["mean_time_loss"]
    assert favoured["mean_delay"] < 1.15 * plain["mean_delay"] and favoured["audit_faults"] == 0


def test_a_closed_road_gets_no_flow_and_control_goes_on(pair, tmp_path):
    closing = '<interval begin="60" end="180"><closingReroute id="r0c0_r0c1" allow="authority"/></interval>'
    config = variant(
        pair, tmp_path, f'<rerouter id="r" edges="west0_r0c0">{closing}</rerouter>', ignore_route_errors="true"
    )
    summary = greensplit.run(config, tmp_path / "run", controller="cycle")
    table = [row for row in rows(tmp_path / "run/cycles.csv") if row["cell"].startswith("r0c0_r0c1")]
    assert {float(row["flow"]) for row in table if 100 < float(row["time"]) < 180} == {0}
    assert max(float(row["flow"]) for row in table if float(row["time"]) > 230) > 0
    assert summary["audit_faults"] == 0


def test_a_dumped_problem_solves_to_the_runs_flows(pair, tmp_path):
    assert cli("run", pair, "--dump-problem", 6, "--out", tmp_path).returncode == 0
    assert cli("solve", tmp_path / "problem-6.json", "--out", tmp_path / "result.json").returncode == 0
    flows = [float(row["flow"]) for row in rows(tmp_path / "cycles.csv") if row["solve"] == "6"]
    assert json.loads((tmp_path / "result.json").read_text())["flows"][: len(flows)] == pytest.approx(flows, abs=0.5)
    assert max(flows) > 5


def test_closed_loop_over_mpi(pair, tmp_path):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    subprocess.run(
        [mpiexec, "-n", "2", *COMMAND, "run", pair, "--mpi", "--out", tmp_path / "mpi"], check=True, timeout=120
    )
    summary = json.loads((tmp_path / "mpi/summary.json").read_text())
    assert summary["solves"]["optimal"] == summary["solves"]["total"] > 0
    assert summary["mean_delay"] == pytest.approx(greensplit.run(pair, tmp_path / "one")["mean_delay"], rel=0.1)


def test_inspect_names_every_light(pair, tmp_path):
    config = variant(pair, tmp_path, logic("r0c0", FOUR_STAGES) + logic("r0c1", [(9, "o" * 16)]))
    printed = cli("inspect", config, "--map", tmp_path / "map.png").stdout
    assert "r0c0: controlled; program 'own', 82 s cycle, 8 cells" in printed
    assert f"stage 2  {EW}  green 25 s (5 to 50), then 4 s to change" in printed
    assert "r0c1: left alone; switched off" in printed
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("controller", "loaded"), [("actuated", False), ("adaptive", True)])
def test_only_a_run_that_estimates_waits_for_numba_to_load(cross, tmp_path, controller, loaded):
    code = (
        "import sys, greensplit; greensplit.run(*sys.argv[1:3], controller=sys.argv[3]); print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", code, cross, tmp_path / "run", controller]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1] == str(loaded)

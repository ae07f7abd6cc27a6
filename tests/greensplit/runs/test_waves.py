"""`cycle` and `export` on a street of four lights whose main direction reverses half-way."""

import xml.etree.ElementTree as ET
from itertools import pairwise

import libsumo
import numpy as np
import pytest

import greensplit
from greensplit.commands.grid import make_grid
from tests.helpers import EW, NS, assert_refused, cli, faults, log_request, plain_delay, rows, shown, variant

LIGHTS, HALF = [f"r0c{k}" for k in range(4)], 1800


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    grid = make_grid(folder, rows=1, cols=4, block=120, min_green=12, all_red=2)
    ways = {"east": ("west0_r0c0", "r0c3_east0"), "west": ("east0_r0c3", "r0c0_west0")}
    flows = [(0, 2 * HALF, 250, f"north{k}_r0c{k}", f"r0c{k}_south{k}") for k in range(4)]
    for begin, main, minor in ((0, "east", "west"), (HALF, "west", "east")):
        flows += [(begin, begin + HALF, 1100, *ways[main]), (begin, begin + HALF, 100, *ways[minor])]
    text = (
        '<flow id="{}" begin="{}" end="{}" period="exp({:.4f})" from="{}" to="{}" departLane="best" departSpeed="max"/>'
    )
    lines = [text.format(k, begin, end, rate / 3600, a, b) for k, (begin, end, rate, a, b) in enumerate(flows)]
    (folder / "tidal.xml").write_text(f"<routes>{''.join(lines)}</routes>")
    config = variant(grid, folder, route_files="tidal.xml", end=2 * HALF)
    summary = greensplit.run(config, folder / "run", controller="cycle", seed=1)
    return config, folder / "run", summary


def lags(log, start, stop):
    """From the street's green at each light to the nearest one at the next light east: the medians."""
    greens = [np.array([time for time, _, state in shown(log, light) if state == EW]) for light in LIGHTS]
    nearest = ([b[np.abs(b - t).argmin()] - t for t in a if start < t < stop] for a, b in pairwise(greens))
    return np.array([np.median(own) for own in nearest])


def test_the_wave_follows_the_traffic(street):
    # 120 m take about 10 s.
    _, run, summary = street
    assert lags(run / "sumo/signals.xml", 900, HALF) == pytest.approx([10] * 3, abs=6)
    assert lags(run / "sumo/signals.xml", HALF + 1100, 2 * HALF) == pytest.approx([-10] * 3, abs=6)
    assert summary["audit_faults"] == 0


def test_plans_change_by_small_steps_and_keep_their_offsets(street):
    _, run, _ = street
    for light in LIGHTS:
        plans = {
            float(r["time"]): (float(r["cycle"]), float(r["offset"]))
            for r in rows(run / "cycles.csv")
            if r["light"] == light
        }
        cycles = np.array([cycle for time, (cycle, _) in plans.items() if time > 300])
        assert np.abs(np.diff(cycles) / cycles[1:]).max() < 0.5 and np.median(np.abs(np.diff(cycles))) <= 1
        assert np.mean([(time - offset) % cycle == 0 for time, (cycle, offset) in plans.items() if time > 300]) > 0.5


def test_the_messages_make_the_wave(street, tmp_path):
    config, _, summary = street
    alone = greensplit.run(config, tmp_path, controller="local-cycle", seed=1)
    assert summary["mean_delay"] < 0.85 * alone["mean_delay"] and summary["mean_stops"] < 0.85 * alone["mean_stops"]


def test_sumo_can_tell_the_whole_cycle_in_advance(pair):
    plugin, lights, told, log = greensplit.Plugin(pair, controller="cycle"), libsumo.trafficlight, {}, []
    libsumo.start(plugin.command())
    plugin.attach(libsumo)
    for now in range(300):
        if (state := lights.getRedYellowGreenState("r0c0")) == NS and log[-1:] != [NS]:
            (logic,) = [
                each for each in lights.getAllProgramLogics("r0c0") if each.programID == lights.getProgram("r0c0")
            ]
            assert lights.getNextSwitch("r0c0") == now + logic.phases[0].duration
            told[now] = [phase.state for phase in logic.phases for _ in range(round(phase.duration))]
        log.append(state)
        libsumo.simulationStep()
        plugin.step()
    plugin.detach()
    assert [phase.duration for phase in lights.getAllProgramLogics("r0c0")[0].phases] == [42, 3, 42, 3]
    libsumo.close()
    assert len(told) > 6 and all(log[now : now + len(cycle)] == cycle[: 300 - now] for now, cycle in told.items())


def test_an_exported_day_beats_one_plan_and_switches_safely(street, tmp_path):
    config, run, _ = street
    assert cli("export", run, "--out", tmp_path / "one.xml").returncode == 0
    assert f"switched from {HALF} s" in cli("export", run, "--periods", 2, "--out", tmp_path / "day.xml").stdout
    logged = variant(config, tmp_path, log_request(*LIGHTS))
    own, one, day = (
        plain_delay(logged, tmp_path, "--seed", "5", *more)
        for more in ([], *(["+a", str(tmp_path / name)] for name in ("one.xml", "day.xml")))
    )
    assert day < 0.95 * one and one < 0.8 * own
    assert lags(tmp_path / "log.xml", HALF + 400, 2 * HALF) == pytest.approx([-10] * 3, abs=6)
    # Judged as a controller would be, across the switches, by the scenario's own programs.
    assert [faults(logged, 2 * HALF, [(1,)], light) for light in LIGHTS] == [[]] * 4
    assert len(ET.parse(tmp_path / "day.xml").findall("WAUT")) == 4


def test_export_says_what_it_cannot_do(street, tmp_path):
    config, run, _ = street
    assert_refused(cli("export", run, "--periods", 50), "too short", "12 or fewer")
    assert_refused(cli("export", run, "--switch-at", "9:00:00"), "32400")
    assert_refused(cli("export", run, "--switch-at", "noon"), "not a time")
    greensplit.run(config, tmp_path, controller="actuated", sumo_options=["--end", "300"])
    assert "no offsets" in cli("export", tmp_path).stderr
    assert_refused(cli("export", tmp_path, "--periods", 2), "no traffic counts")
    (tmp_path / "traffic.json").write_text(
        (run / "traffic.json").read_text().replace('"stages":[0,2', '"stages":[0,99')
    )
    assert_refused(cli("export", tmp_path), "traffic.json is damaged")


def test_the_report_draws_the_busiest_route_or_the_one_named(street, tmp_path):
    command = ["compare", street[0], "--controllers", "fixed,actuated", "--seeds", 1, "--out", tmp_path]
    for route, ends in (
        ([], "west0_r0c0 to r0c3_east0"),
        (["--route", "east0_r0c3,r0c2_r0c1"], "east0_r0c3 to r0c2_r0c1"),
    ):
        assert cli(*command, *route, "--", "--end", 600).returncode == 0
        assert f"from edge {ends}" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert next(tmp_path.glob("figures/*-time-space.png")).stat().st_size > 50_000
    assert_refused(cli(*command, "--route", "west0_r0c0,nowhere"), "no edge 'nowhere'")
    assert_refused(cli(*command, "--route", "r0c3_east0,west0_r0c0"), "no road leads")

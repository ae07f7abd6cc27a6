"""The replay in a real browser, against SUMO's own records of vehicles and signals."""

import math
import re
import shutil
import xml.etree.ElementTree as ET

import numpy as np
import pytest

from greensplit import GreensplitError
from greensplit.report.pages.ground import Grounds
from greensplit.report.pages.replay import ReplayTooLarge, replay_page
from greensplit.studies.stored import read_run
from tests.greensplit.report.street import AFTER, BEFORE, BEGIN, STREET, command, run_of
from tests.helpers import EW, NS, assert_refused, cli, shown

VEHICLES = """side => {
  const all = [];
  player.films[side].eachVehicle(player.time, (x, y, heading) => all.push([x, -y, heading]));
  return all;
}"""
COLOUR = """([side, x, y]) => {
  const pen = document.querySelectorAll("canvas")[side].getContext("2d");
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(pen.canvas, ...player.scene.view.apply([x, -y]).map(Math.floor), 1, 1, 0, 0, 1, 1);
  return d3.rgb(...copy.getImageData(0, 0, 1, 1).data).formatHex();
}"""


def drawn(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def seek(page, time):
    page.locator("#time").fill(str(round(time)))
    drawn(page)


def traffic(run, time):
    """SUMO notes the end of a step under the time of its start."""
    (step,) = ET.parse(run / "sumo/outputs/fcd.xml").findall(f"timestep[@time='{time - 1:.2f}']")
    return [{k: v if k in ("id", "type", "lane") else float(v) for k, v in each.items()} for each in step]


def test_both_sides_show_sumos_vehicles_and_signals_on_one_clock(study, visit):
    page, time = visit(study / "replay.html"), BEGIN + 275
    seek(page, time)
    assert page.locator("#clock").inner_text() == "07:04:35"
    for side, name in enumerate((BEFORE, AFTER)):
        real = traffic(run_of(study, name), time)
        ours = np.array(sorted(page.evaluate(VEHICLES, side)))
        gaps = [np.hypot(ours[:, 0] - each["x"], ours[:, 1] - each["y"]).min() for each in real]
        assert len(ours) == len(real) > 5 and max(gaps) < 0.1
        assert page.locator(".count").nth(side).inner_text().startswith(f"{len(real)} vehicles")
    page.locator("#light").select_option("0")
    page.locator("#in").click(click_count=2)
    drawn(page)
    for side, name in enumerate((BEFORE, AFTER)):
        log = shown(run_of(study, name) / "sumo/signals.xml", "r0c0")
        for start, length, state in [spell for spell in log if spell[0] > BEGIN + 100][:4]:
            seek(page, start + length - 1)
            words = page.locator(".stage").nth(side).inner_text()
            assert words.startswith(f"Stage {(NS, EW).index(state)}, for {length - 1:g} s") if "G" in state else words
            assert ("G" in state) == words.startswith("Stage")
            # The middle of the stop line of the eastbound inner lane.
            x, y = page.evaluate("player.scene.lights[0].legs.find(leg => leg.edge == 'west0_r0c0').lanes[0].line")[:2]
            colour = {"G": "#009e60", "g": "#009e60", "y": "#f0b400", "r": "#d62718"}[state[-1]]
            assert page.evaluate(COLOUR, [side, x + 0.5, -y + 0.8]) == colour


def test_a_click_on_a_light_shows_its_queues_and_what_ours_plans(study, visit):
    page, time = visit(study / "replay.html"), BEGIN + 280
    seek(page, time)
    x, y = page.evaluate("player.scene.view.apply(player.scene.lights[0].centre)")
    page.locator("canvas").nth(1).click(position={"x": x, "y": y})
    theirs, ours = drawn(page).locator(".panel").all()
    standing = [each for each in traffic(run_of(study, BEFORE), time) if "west0_r0c0" in each["lane"]]
    line = page.evaluate("player.scene.lights[0].legs.find(leg => leg.edge == 'west0_r0c0').line[0]")
    last = min((each for each in standing if each["speed"] < 13.89 / 3), key=lambda each: each["x"])
    metres = float(theirs.locator("tr:has-text('eastbound') td").inner_text().removesuffix(" m"))
    assert metres == pytest.approx(line - last["x"] + 5, abs=1)
    page.locator("#in").click(click_count=3)
    first = max(standing, key=lambda each: each["x"])
    page.evaluate("player.visit(0)")
    assert drawn(page).evaluate(COLOUR, [0, first["x"] - 2, first["y"]]) == "#14181a"
    greens = [spell for spell in shown(run_of(study, AFTER) / "sumo/signals.xml", "r0c0") if "G" in spell[2]]
    for start, length, state in greens[3:7]:
        seek(page, start + length - 1)
        stage = (NS, EW).index(state)
        assert re.match(rf"It plans \d+ s more for stage {stage}", ours.locator(".plan").inner_text())
    left = [page.evaluate("time => player.films[1].plan(0, time).left", at + length - 1) for at, length, _ in greens]
    assert np.median(left) == 1 and not theirs.locator(".plan").inner_text()
    page.locator("canvas").first.click(position={"x": 5, "y": 100})
    assert drawn(page).locator(".panel:visible").count() == 0


def test_it_works_from_the_keyboard_and_the_mouse(study, visit):
    def after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return drawn(page).evaluate("({ ...player.scene.view, time: player.time, light: player.light })")

    page = visit(study / "replay.html")
    page.locator("#play").wait_for()
    start = after()
    assert start["time"] == BEGIN + 60 and after(".", ".", ",", ">")["time"] == BEGIN + 121
    assert after("+")["k"] == pytest.approx(1.6 * start["k"]) and after("-", "ArrowLeft")["x"] > start["x"] + 50
    assert after("0")["x"] == pytest.approx(start["x"])
    assert [after(key)["light"] for key in ("n", "n", "p", "Escape")] == [0, 1, 0, -1]
    after("f", "f", "Space")
    assert page.locator("#speed").input_value() == "60" and page.locator("#play").inner_text() == "Pause"
    page.wait_for_function(f"() => player.time > {BEGIN + 130}")
    paused = after("Space")["time"]
    assert after()["time"] == paused
    page.locator("#time").focus()
    assert after("End", "ArrowLeft")["time"] == BEGIN + 599
    before = after()
    page.mouse.move(900, 300)
    page.mouse.down()
    page.mouse.move(950, 330)
    page.mouse.up()
    assert (after()["x"], after()["y"]) == pytest.approx((before["x"] + 50, before["y"] + 30))
    page.mouse.move(300, 300)
    page.mouse.wheel(0, -500)
    page.wait_for_function(f"() => player.scene.view.k > {1.5 * before['k']}")


def test_the_command_replays_one_run_without_its_scenario_and_names_the_roads_held(study, visit, tmp_path):
    run = shutil.copytree(run_of(study, AFTER), tmp_path / "run")
    (run / "summary.json").write_text((run / "summary.json").read_text().replace("/street/", "/gone/"))
    (run / "held.csv").write_text(f"road,start,end\nwest0_r0c0,{BEGIN + 100},{BEGIN + 130}\n")
    command("replay", run, "--out", tmp_path / "one.html")
    page = visit(tmp_path / "one.html")
    page.locator("#light").select_option("0")
    for time, words in ((100, f"It holds back: {STREET}, eastbound."), (130, "It holds no road back.")):
        seek(page, BEGIN + time)
        assert words in page.locator(".panel").inner_text()
        assert ("1 road held back" in page.locator(".count").inner_text()) == (time == 100)


def test_it_thins_its_data_to_fit_and_says_so(study, visit, tmp_path):
    runs = [read_run(run_of(study, name)) for name in (BEFORE, AFTER)]
    whole, note = replay_page(runs, ground := Grounds().of(runs))
    assert not note
    most = len(whole.encode()) - 1
    while "one vehicle" not in (thinner := replay_page(runs, ground, most))[1]:
        most = len(thinner[0].encode()) - 1
    text, note = thinner
    assert len(text.encode()) <= most and "each position only every 4 s" in note
    (tmp_path / "thin.html").write_text(text, encoding="utf-8")
    seek(page := visit(tmp_path / "thin.html"), time := BEGIN + 240)
    real = [(each["x"], each["y"]) for each in traffic(runs[0].job.out, time)]
    gaps = [min(math.dist(ours[:2], place) for place in real) for ours in page.evaluate(VEHICLES, 0)]
    assert gaps and max(gaps) < 0.1 and page.locator(".thinned").inner_text() == note
    with pytest.raises(ReplayTooLarge, match="shorter run"):
        replay_page(runs, ground, 100_000)


def test_what_cannot_be_replayed_is_refused(study, tmp_path):
    run = shutil.copytree(run_of(study, BEFORE), tmp_path / "run")
    assert_refused(cli("replay", run, run_of(study, AFTER, 2), cwd=tmp_path), "seed-2 has no recording", "--replay")
    (run / "replay.npz").write_bytes((run / "replay.npz").read_bytes()[:5000])
    with pytest.raises(GreensplitError, match=r"replay\.npz is missing or damaged"):
        command("replay", run, "--out", tmp_path / "out/one.html")
    assert not (tmp_path / "out").exists()

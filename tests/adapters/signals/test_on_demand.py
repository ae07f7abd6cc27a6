"""Stages on demand, WAUTs and notices, in SUMO's own log."""

from itertools import pairwise

import pytest

import greensplit
from adapters.process import install
from tests.helpers import FOUR_STAGES, TWO_STAGES, cli, logic, shown, variant, waut


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    """A road with a push-button crossing, which two people use in ten minutes."""
    folder = tmp_path_factory.mktemp("crossing")
    nodes = '<node id="w" x="-200" y="0"/><node id="J" x="0" y="0" type="traffic_light"/><node id="e" x="200" y="0"/>'
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" sidewalkWidth="2"/>' for a, b in ("wJ", "Je", "eJ", "Jw"))
    people = "".join(
        f'<person id="{t}" depart="{t}" departPos="180"><walk from="wJ" to="eJ" arrivalPos="180"/></person>'
        for t in (100, 400)
    )
    files = {"n": nodes, "e": edges, "x": '<crossing node="J" edges="Je eJ"/>'}
    files |= {"r": f'<flow id="cars" from="wJ" to="Je" end="600" period="6"/>{people}'}
    for name, text in files.items():
        (folder / f"{name}.xml").write_text(f"<routes>{text}</routes>")
    install.execute(
        "netconvert", ["-n", "n.xml", "-e", "e.xml", "-x", "x.xml", "--no-turnarounds", "-o", "net.xml"], folder
    )
    (folder / "base.xml").write_text('<c><net-file value="net.xml"/><route-files value="r.xml"/></c>')
    return variant(folder / "base.xml", folder, logic("J", [(40, "GGr"), (3, "yyr"), (8, "rrG"), (5, "rrr")]), end=600)


@pytest.mark.parametrize("controller", ["adaptive", "cycle", "max-pressure", "tests.random_scenarios:Erratic"])
def test_a_walk_is_shown_once_for_each_person(controller, crossing, tmp_path):
    summary = greensplit.run(crossing, tmp_path, controller=controller)
    assert [state for *_, state in shown(tmp_path / "sumo/signals.xml", "J")].count("rrG") == 2
    assert (summary["pedestrians"], summary["audit_faults"]) == (2, 0) and summary["mean_pedestrian_wait"] < 55


@pytest.mark.parametrize("controller", ["adaptive", "cycle"])
def test_a_light_follows_its_waut_on_and_off(controller, cross, tmp_path):
    switches = {100: "two", 200: "off", 260: "four"}
    programs = logic("r0c0", FOUR_STAGES, "four") + logic("r0c0", TWO_STAGES, "two") + waut("r0c0", "four", switches)
    summary = greensplit.run(variant(cross, tmp_path, programs, end=420), tmp_path / "run", controller=controller)
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")

    def yellows(start, stop):
        return {length for time, length, state in log if start < time < stop and "y" in state}

    assert (yellows(0, 95), yellows(125, 195), yellows(290, 420)) == ({4}, {3}, {4})
    (dark,) = [k for k, (*_, state) in enumerate(log) if "O" in state]
    assert 200 < log[dark][0] < 220 and not set(log[dark - 1][2]) & set("Gg")
    assert log[dark + 1][1:] == (4, "y" * 16)
    assert not any(a in "GgOo" and b == "r" for (*_, x), (*_, y) in pairwise(log) for a, b in zip(x, y, strict=True))
    assert (summary["controlled"], summary["audit_faults"]) == (["r0c0"], 0)


def test_what_is_not_kept_is_said(pair, tmp_path):
    windows = [(d, state, *['minDur="5" maxDur="40" latestEnd="50"'] * (d > 3)) for d, state in TWO_STAGES]
    hasty = [(1 if d == 3 else d, state) for d, state in TWO_STAGES]
    config = variant(pair, tmp_path, logic("r0c0", windows, kind="actuated") + logic("r0c1", hasty), end=30)
    printed = cli("run", config, "--controller", "max-pressure", "--out", tmp_path / "run").stderr
    assert "r0c0 (its coordination by earliestEnd and latestEnd" in printed
    assert "r0c1 (a yellow of 1 s is too short at 50 km/h, where it takes 2.5 s)" in printed

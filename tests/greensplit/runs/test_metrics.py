"""Who has the delay, against SUMO's own records of a few trips."""

import xml.etree.ElementTree as ET

import pytest

import greensplit
from tests.helpers import EW, NS, TWO_STAGES, assert_refused, cli, logic, trips, variant

EAST, SOUTH = 'from="west0_r0c0" to="r0c0_east0"', 'from="north0_r0c0" to="r0c0_south0"'


def scenario(cross, folder, routes, phases=TWO_STAGES, **options):
    (folder / "r.xml").write_text(f"<routes>{routes}</routes>")
    return variant(cross, folder, logic("r0c0", phases), route_files="r.xml", **options)


def delays(run):
    return {trip["id"]: float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips(run / "tripinfo.xml")}


def test_people_classes_and_the_worst_approach(cross, tmp_path):
    routes = f"""<vType id="bus" vClass="bus"/><trip id="car" depart="0" {SOUTH}/>
        <trip id="bus" type="bus" depart="1" personNumber="20" {EAST}/>
        <trip id="own" depart="triggered" {SOUTH}/><trip id="parked" depart="triggered" {SOUTH}/>
        <person id="driver" depart="40"><ride {SOUTH} lines="own"/></person>"""
    summary = greensplit.run(scenario(cross, tmp_path, routes), tmp_path / "run", controller="fixed")
    lost = delays(tmp_path / "run")
    assert lost.pop("parked") == 300 and summary["vehicles"] == 3 and summary["discarded"] == 0
    assert summary["mean_delay"] == pytest.approx(sum(lost.values()) / 3)
    assert summary["by_class"]["bus"]["mean_delay"] == lost["bus"] > 15
    assert (summary["people"], summary["riders"], summary["mean_rider_delay"]) == (22, 1, lost["own"])
    assert summary["mean_person_delay"] == pytest.approx((20 * lost["bus"] + lost["car"] + lost["own"]) / 22)
    assert summary["worst_approach"] == {"light": "r0c0", "edge": "west0_r0c0", "vehicles": 1}
    assert 0.6 * lost["bus"] < summary["worst_approach_delay"] < lost["bus"]  # The rest is lost in pulling away.


def test_those_who_never_got_in_count_for_their_approach(cross, tmp_path):
    starving = [(400, NS), TWO_STAGES[1], (5, EW), TWO_STAGES[3]]
    config = scenario(cross, tmp_path, f'<flow id="a" {EAST} end="200" period="1"/>', starving)
    summary = greensplit.run(config, tmp_path / "run", controller="fixed")
    assert summary["vehicles"] == summary["worst_approach"]["vehicles"] == 200
    assert summary["worst_approach_delay"] == pytest.approx(summary["mean_delay"], rel=0.02)


def test_travel_time_and_queue_match_sumos_own_totals(cross, tmp_path):
    routes = f'<flow id="a" {EAST} end="200" period="1"/>'  # Many never get in.
    config = scenario(cross, tmp_path, routes, summary_output="steps.xml", end=200)
    summary = greensplit.run(config, tmp_path / "run", controller="fixed")
    steps = [step.attrib for step in ET.parse(tmp_path / "steps.xml").iter("step")]
    assert int(steps[-1]["waiting"]) > 10
    present = sum(int(step["running"]) + int(step["waiting"]) for step in steps)
    assert summary["mean_travel_time"] == pytest.approx(present / 200, rel=0.01)
    assert summary["mean_queue"] == pytest.approx(sum(int(step["halting"]) for step in steps) / 200, rel=0.01)


def test_removed_and_discarded_vehicles_are_named_beside_the_delay(cross, tmp_path):
    routes = f'<flow id="a" {EAST} end="60" period="30"/><flow id="b" {SOUTH} end="90" period="30"/>'
    config = scenario(cross, tmp_path, routes, [(400, NS), *TWO_STAGES[1:]], time_to_teleport=40)
    (tmp_path / "gone.xml").write_text('<additional><vaporizer id="north0_r0c0" begin="20" end="99"/></additional>')
    more = "--", "--time-to-teleport.remove", "true", "+a", tmp_path / "gone.xml"
    done = cli("run", config, "--controller", "fixed", "--out", tmp_path / "run", *more)
    causes = [trip.get("vaporized") for trip in ET.parse(tmp_path / "run/tripinfo.xml").iter("tripinfo")]
    assert sorted(causes) == ["", "teleport", "teleport"] and "2 removed, 2 discarded" in done.stderr
    done = cli(
        "compare", config, "--controllers", "fixed,max-pressure", "--seeds", 1, "--out", tmp_path / "study", *more
    )
    assert "2 removed, 2 discarded under fixed" in done.stdout and "A vehicle stops" in done.stdout
    assert (tmp_path / "study/report.html").read_text().count("2 removed, 2 discarded") == 2


@pytest.mark.parametrize("departs", [("triggered", "{0}"), ("{0}", "triggered")])
def test_a_driver_who_is_simulated_has_the_wait_to_enter_too(departs, cross, tmp_path):
    pair = f'<trip id="{{0}}" depart="{departs[0]}" {{1}}/>'
    pair += f'<person id="p{{0}}" depart="{departs[1]}"><ride {{1}} lines="{{0}}"/></person>'
    starving = [(400, NS), *TWO_STAGES[1:]]
    config = scenario(cross, tmp_path, "".join(pair.format(k, EAST) for k in range(80)), starving, end=150)
    summary = greensplit.run(config, tmp_path / "run", controller="fixed")
    assert sum(trip["depart"] == "-1" for trip in trips(tmp_path / "run/tripinfo.xml")) > 20
    assert summary["people"] == summary["vehicles"] == 80 and summary["mean_rider_wait"] == 0
    assert summary["mean_person_delay"] == pytest.approx(summary["mean_delay"])


@pytest.mark.parametrize("queue", [0, 40])
def test_a_bus_that_a_queue_holds_in_its_bay_is_flagged_and_counts_once(queue, cross, tmp_path):
    stop = '<stop lane="west0_r0c0_0" endPos="-20" duration="30" parking="true"/>'
    routes = f'<vType id="bus@depot" vClass="bus"/><trip id="bus" type="bus@depot" depart="0" {EAST}>{stop}</trip>'
    routes += f'<flow id="car" begin="1" end="50" number="{queue}" departLane="best" {EAST}/>' * bool(queue)
    phases = [(150, NS), TWO_STAGES[1], (150, EW), TWO_STAGES[3]]
    config = scenario(cross, tmp_path, routes, phases, stop_output="own.xml")
    summary = greensplit.run(config, tmp_path / "run", controller="fixed")
    parked = ET.parse(tmp_path / "own.xml").find("stopinfo").attrib
    assert summary["held_in_bays"] == (float(parked["ended"]) - float(parked["started"]) > 60) == bool(queue)
    assert summary["worst_approach"]["vehicles"] == queue + 1 and summary["by_class"]["bus"]["vehicles"] == 1


def test_a_warm_up_leaves_out_those_due_in_it_even_if_they_enter_later(cross, tmp_path):
    routes = f'<flow id="a" {EAST} begin="1000" end="1200" period="1"/>'  # The road fills, and many never get in.
    starving = [(4000, NS), *TWO_STAGES[1:]]
    config = scenario(cross, tmp_path, routes, starving, begin=1000, end=1200, time_to_teleport=30)
    whole = greensplit.run(config, tmp_path / "whole", controller="fixed")
    summary = greensplit.run(config, tmp_path / "run", controller="fixed", warm_up=20)
    later = [trip for trip in trips(tmp_path / "whole/tripinfo.xml") if int(trip["id"][2:]) >= 20]
    assert trips(tmp_path / "run/tripinfo.xml") == trips(tmp_path / "whole/tripinfo.xml")
    assert (summary["vehicles"], summary["people"], summary["warm_up"]) == (180, 180, 20)
    assert summary["mean_delay"] == pytest.approx(sum(delays(tmp_path / "whole")[t["id"]] for t in later) / 180)
    assert summary["mean_queue"] == pytest.approx(sum(float(trip["waitingTime"]) for trip in later) / 180)
    assert whole["teleports"] > 0 == summary["teleports"]


@pytest.mark.parametrize(("seconds", "words"), [(300, "nothing to measure"), (-1, "0 or more"), ("nan", "0 or more")])
def test_a_warm_up_that_cannot_be_is_refused(seconds, words, cross, tmp_path):
    assert_refused(cli("compare", cross, "--warm-up", seconds, "--out", tmp_path / "out"), words)
    with pytest.raises(greensplit.GreensplitError, match=words):
        greensplit.run(cross, tmp_path / "out", warm_up=seconds)
    assert not (tmp_path / "out").exists()

"""People get their own walk, and time to cross."""

from itertools import pairwise

import pytest

import greensplit
from adapters.audit.log import Entry
from adapters.process import install
from tests.helpers import faults, logic, nema, shown, variant

CARS = '<flow id="a" from="wJ" to="Je" end="400" period="3"/><flow id="b" from="nJ" to="Js" end="400" period="90"/>'


def build(folder, crossing, demand, arms="wens"):
    """Its links are the side street's, the main road's two from the east and two from the west, and the crossing.

    That spans four lanes of 4.5 m, which take 15 s.
    """
    ends = {"w": (-200, 0), "e": (200, 0), "n": (0, 200), "s": (0, -200)}
    nodes = "".join(f'<node id="{name}" x="{ends[name][0]}" y="{ends[name][1]}"/>' for name in arms)
    lanes = {"wJ": 2, "Je": 2, "eJ": 2, "Jw": 2} | ({"nJ": 1, "Js": 1} if "n" in arms else {})
    edges = (
        f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="{count}" width="4.5" sidewalkWidth="2"/>'
        for (a, b), count in lanes.items()
    )
    ways = [("wJ", "Je"), ("eJ", "Jw"), *[("nJ", "Js")] * ("n" in arms)]
    files = {"n": nodes + '<node id="J" x="0" y="0" type="traffic_light"/>', "e": "".join(edges), "r": demand}
    files["x"] = "".join(f'<connection from="{a}" to="{b}"/>' for a, b in ways) + crossing
    for name, text in files.items():
        (folder / f"{name}.xml").write_text(f"<routes>{text}</routes>")
    options = ["-n", "n.xml", "-e", "e.xml", "-x", "x.xml", "--no-turnarounds", "-o", "net.xml"]
    install.execute("netconvert", options, folder)
    (folder / "base.xml").write_text('<c><net-file value="net.xml"/><route-files value="r.xml"/></c>')
    return folder / "base.xml"


def people(start, goal, period, place=180):
    walk = f'<walk from="{start}" to="{goal}" arrivalPos="180"/>'
    return f'<personFlow id="p" begin="0" end="330" period="{period}" departPos="{place}">{walk}</personFlow>'


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return build(
        tmp_path_factory.mktemp("wide"), '<crossing node="J" edges="Je eJ"/>', CARS + people("Je", "eJ", 40, 20)
    )


MAIN = [(30, "rGGGGr"), (3, "ryyyyr")]
LIMITS = 'minDur="4" maxDur="40"'
PROGRAMS = {  # with the least time to cross that it is to give
    "one stage": (logic("J", [*MAIN, (30, "GrrrrG", LIMITS), (3, "yrrrrr"), (2, "rrrrrr")]), 15),
    "a head start": (logic("J", [*MAIN, (3, "rrrrrG"), (30, "GrrrrG", LIMITS), (3, "yrrrrr")]), 15),
    "two stages": (
        logic("J", [*MAIN, (20, "GrrrrG", LIMITS), (3, "yrrrrG"), (20, "rrrrrG", LIMITS), (2, "r" * 6)]),
        15,
    ),
    "between stages": (logic("J", [*MAIN, (2, "rrrrrG"), (3, "GrrrrG"), (30, "Grrrrr", LIMITS), (3, "yrrrrr")]), 15),
    "the program gives less": (logic("J", [*MAIN, (8, "GrrrrG", LIMITS), (3, "yrrrrr")]), 11),
    "NEMA": (
        nema(
            "J",
            {2: ("rGGrrr", 5, 30, 3, 1), 6: ("rrrGGr", 5, 30, 3, 1), 4: ("Grrrrr", 4, 30, 3, 1)}
            | {8: ("rrrrrG", 4, 30, 3, 1)},
            minRecall="2,4,6,8",
        ),
        15,
    ),
}


def times_to_cross(log):
    walks = [time for (*_, before), (time, _, state) in pairwise(log) if state[5] == "G" != before[5]]
    greens = [time for time, _, state in log if "G" in state[1:5]]
    return [min(green for green in greens if green > walk) - walk for walk in walks if walk < greens[-1]]


@pytest.mark.parametrize("controller", ["adaptive", "cycle", "actuated", "tests.random_scenarios:Erratic"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_there_is_time_to_cross(name, controller, wide, tmp_path):
    program, least = PROGRAMS[name]
    summary = greensplit.run(variant(wide, tmp_path, program, end=400), tmp_path / "run", controller=controller)
    given = times_to_cross(shown(tmp_path / "run/sumo/signals.xml", "J"))
    assert (summary["controlled"], summary["first_faults"]) == (["J"], []) and len(given) > 2
    assert min(given) >= least and (controller != "adaptive" or min(given) <= least + 1)


@pytest.mark.parametrize(("walk", "rules"), [(10, []), (9, ["crossing time"])])
def test_the_audit_finds_a_walk_that_is_too_short(walk, rules, wide, tmp_path):
    states = {0: "rGGGGr", 20: "ryyyyr", 23: "GrrrrG", 23 + walk: "yrrrrr", 26 + walk: "rrrrrr", 28 + walk: "rGGGGr"}
    entries = [Entry(time, state, "own") for time, state in states.items()]
    found = faults(variant(wide, tmp_path, PROGRAMS["one stage"][0]), 60, [(0, 60)], "J", entries=entries)
    assert [fault.rule for fault in found] == rules


@pytest.mark.parametrize(("start", "goal"), [("wJ", "eJ"), ("eJ", "wJ")])
def test_each_direction_calls_its_own_walk(start, goal, tmp_path):
    crossing = '<crossing node="J" edges="Je eJ" priority="true" linkIndex="4" linkIndex2="5"/>'
    base = build(tmp_path, crossing, CARS.partition("/>")[0] + "/>" + people(start, goal, 100), arms="we")
    phases = [(30, "GGGGrr"), (3, "yyyyrr"), (10, "rrrrGr"), (6, "r" * 6), (10, "rrrrrG"), (6, "r" * 6)]
    summary = greensplit.run(variant(base, tmp_path, logic("J", phases), end=400), tmp_path / "run")
    walks = [state for *_, state in shown(tmp_path / "run/sumo/signals.xml", "J") if "G" in state[4:]]
    assert len(walks) == summary["pedestrians"] == 4 and len(set(walks)) == 1 and summary["audit_faults"] == 0
    assert summary["mean_pedestrian_wait"] < 30


@pytest.mark.parametrize("controller", ["fixed", "adaptive"])
def test_max_green_gives_way_to_the_time_to_cross(controller, wide, tmp_path):
    (tmp_path / "s.toml").write_text("max_green = 6")
    config = variant(wide, tmp_path, logic("J", [*MAIN, (30, "rrrrrG"), (5, "GrrrrG"), (3, "yrrrrr")]), end=400)
    summary = greensplit.run(config, tmp_path / "run", controller=controller, config=tmp_path / "s.toml")
    assert min(times_to_cross(shown(tmp_path / "run/sumo/signals.xml", "J"))) >= 15 and summary["first_faults"] == []

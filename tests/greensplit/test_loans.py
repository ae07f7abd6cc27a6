"""A script sets or borrows a light that is on our `online` program, or rewinds under it."""

from contextlib import contextmanager
from importlib import import_module
from itertools import groupby

import pytest

import greensplit
from controller.errors import GreensplitWarning
from tests.helpers import EW, FOUR_STAGES, NS, logic, nema, variant
from tests.random_scenarios import Erratic

RINGS = {2: NS[:4] + "r" * 12, 6: "r" * 8 + NS[8:], 4: EW[:8] + "r" * 8, 8: "r" * 12 + EW[12:]}
NEMA = nema("r0c0", {number: (state, 5, 20, 3, 1) for number, state in RINGS.items()}, minRecall="2,4,6,8")


@contextmanager
def running(cross, folder, program, backend="libsumo", controller="adaptive"):
    """SUMO, the plugin, and a function that simulates some seconds and gives the states shown."""
    sumo, plugin = import_module(backend), greensplit.Plugin(variant(cross, folder, program), controller=controller)

    def run(seconds):
        states = []
        for _ in range(seconds):
            sumo.simulationStep()
            states.append(sumo.trafficlight.getRedYellowGreenState("r0c0"))
            plugin.step()
        return states

    sumo.start(plugin.command())
    try:
        yield sumo, plugin, run
    finally:
        sumo.close()


def spells(states, letters):
    own = ([(k, len(list(g))) for k, g in groupby(state[link] for state in states)][1:-1] for link in (1, 5))
    return [length for link in own for letter, length in link if letter in letters]


def assert_sound(states, yellows=(3,)):
    assert set(spells(states, "y")) == {*yellows} and min(spells(states, "G")) >= 5 and max(spells(states, "r")) < 60
    assert not any("Gr" in "".join(state[link] for state in states) for link in (1, 5))


@pytest.mark.parametrize("at", [31, 36, 40, 47])
def test_a_borrowed_nema_light_goes_safely_to_its_controller(at, cross, tmp_path):
    with running(cross, tmp_path, NEMA) as (sumo, plugin, run):
        plugin.attach(sumo)
        states = run(at)
        plugin.borrow("r0c0")
        sumo.trafficlight.setNemaMaxGreens("r0c0", [0, 20, 0, 20, 0, 20, 0, 20])
        states += run(100)
        assert sumo.trafficlight.getProgram("r0c0") == "own" and plugin.left_alone == {"r0c0": "borrowed"}
        while "G" not in states[-1]:  # In a yellow, `give_back` would start that afresh.
            states += run(1)
        plugin.give_back("r0c0")
        assert_sound(states + run(80))


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_borrowed_nema_light_takes_new_timings_at_once(backend, cross, tmp_path):
    """SUMO applies them only to a coordinated controller."""
    cycle = '<param key="coordinate-mode" value="true"/><param key="total-cycle-length" value="48"/></tlLogic>'
    with running(cross, tmp_path, NEMA.replace("</tlLogic>", cycle), backend) as (sumo, plugin, run):
        usual = sumo.trafficlight.setNemaMaxGreens
        plugin.attach(sumo)
        run(36)
        plugin.borrow("r0c0")
        sumo.trafficlight.setNemaMaxGreens("r0c0", [0, 6, 0, 6, 0, 6, 0, 6])
        sumo.trafficlight.setNemaCycleLength("r0c0", 20)
        assert sumo.trafficlight.getProgram("r0c0") == "online"
        assert max(spells(run(220)[-60:], "G")) == 6 and sumo.trafficlight.setNemaMaxGreens == usual


@pytest.mark.parametrize("asking", [True, False])
@pytest.mark.parametrize("program", [NEMA, logic("r0c0", FOUR_STAGES)], ids=["NEMA", "skip"])
def test_a_state_that_a_script_sets_lasts(program, asking, cross, tmp_path):
    with running(cross, tmp_path, program, controller=Erratic()) as (sumo, plugin, run):
        plugin.attach(sumo)
        run(20)
        while sumo.trafficlight.getProgram("r0c0") != "online":
            run(1)
        if asking:
            plugin.borrow("r0c0")
        sumo.trafficlight.setRedYellowGreenState("r0c0", held := "r" * 16)
        assert run(100) == [held] * 100 and list(plugin.left_alone) == ["r0c0"]


def test_a_nema_light_goes_on_while_its_controller_hangs_after_a_rewind(cross, tmp_path):
    with running(cross, tmp_path, NEMA) as (sumo, plugin, run):
        while "y" not in run(1)[0]:
            pass
        sumo.simulation.saveState(state := str(tmp_path / "state.xml"))
        plugin.attach(sumo)
        run(250)
        sumo.simulation.loadState(state)
        plugin.step()
        states = run(40)
        assert NS in states or EW in states
        with pytest.warns(GreensplitWarning, match="NEMA controllers hang.*--load-state"):
            plugin.detach()
            states = run(400)
        assert_sound(states, (3, 4))  # A hand-back acts within `simulationStep`, so we see its yellows a step early.
        assert sumo.trafficlight.getProgram("r0c0") == "own"


def test_loops_count_after_a_rewind(cross, tmp_path):
    with running(cross, tmp_path, logic("r0c0", FOUR_STAGES)) as (sumo, plugin, run):
        plugin.attach(sumo)
        run(10)
        sumo.simulation.saveState(state := str(tmp_path / "state.xml"))
        run(400)
        sumo.simulation.loadState(state)
        plugin.step()
        crossed = set()
        for _ in range(280):
            run(1)
            crossed |= {name for name in sumo.vehicle.getIDList() if "_r0c0" not in sumo.vehicle.getRoadID(name)}
        loops = plugin._loop.detectors
        assert loops.counters.totals[:16].sum() == pytest.approx(len(crossed), rel=0.05) and len(crossed) > 100
        assert plugin.faulty_detectors == []


class Restless:
    def choose(self, light):
        return (light.stage + 1) % len(light.stages)


def test_a_green_has_its_whole_minimum_after_a_loaded_state(cross, tmp_path):
    with running(cross, tmp_path, logic("r0c0", FOUR_STAGES), "traci", Restless()) as (sumo, plugin, run):
        plugin.attach(sumo)
        run(4)
        sumo.simulation.saveState(state := str(tmp_path / "state.xml"))
        run(20)
        sumo.simulation.loadState(state)
        plugin.step()
        assert run(6) == [NS] * 5 + [FOUR_STAGES[1][1]]


@pytest.mark.parametrize("order", ["set, load", "load, detach", "detach, load"])
@pytest.mark.filterwarnings("ignore:after loadState")
def test_a_nema_light_goes_on_after_a_rewind_whatever_came_before(order, cross, tmp_path):
    with running(cross, tmp_path, NEMA) as (sumo, plugin, run):
        plugin.attach(sumo)
        run(20)
        sumo.simulation.saveState(state := str(tmp_path / "state.xml"))
        while "y" not in run(200 if sumo.simulation.getTime() < 200 else 1)[-1]:
            pass
        for action in order.split(", "):
            if action == "set":
                plugin.borrow("r0c0")
                sumo.trafficlight.setRedYellowGreenState("r0c0", "r" * 16)
                run(3)
            else:
                sumo.simulation.loadState(state) if action == "load" else plugin.detach()
        assert max(len(list(own)) for _, own in groupby(run(190))) <= 30 and plugin.left_alone == {}


def test_a_nema_light_that_is_borrowed_after_missed_steps_reaches_its_controller(cross, tmp_path):
    with running(cross, tmp_path, NEMA) as (sumo, plugin, run):
        plugin.attach(sumo)
        run(30)
        for _ in range(8):
            sumo.simulationStep()
        while "y" not in sumo.trafficlight.getRedYellowGreenState("r0c0"):
            sumo.simulationStep()
        plugin.borrow("r0c0")
        sumo.trafficlight.setNemaMaxGreens("r0c0", [0, 20, 0, 20, 0, 20, 0, 20])
        assert_sound(run(150))
        assert sumo.trafficlight.getProgram("r0c0") == "own"

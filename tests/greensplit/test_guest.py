"""Whatever a user's script does, in any order, the plugin raises nothing and shows nothing unsafe.

The script is safe too: it changes a light only by ways that are themselves lawful. So any breach in what SUMO shows is
the plugin's, and it is judged here, letter by letter, without the audit.
"""

import random
import shutil
from importlib import import_module

import pytest

import greensplit
from adapters.process import install
from tests.helpers import FOUR_STAGES, TWO_STAGES, log_request, logic, shown, variant
from tests.random_scenarios import Erratic

LIGHTS = ("r0c0", "r0c1")
OTHER = [(12, TWO_STAGES[0][1]), (4, TWO_STAGES[1][1]), (12, TWO_STAGES[2][1]), (4, TWO_STAGES[3][1])]
YELLOW, GREEN, LONGEST_YELLOW = 3, 5, 10


def check(states):
    """`states` are one light's, a second apart."""
    for state in states:
        assert not (set(state[:4] + state[8:12]) & set("Gg") and set(state[4:8] + state[12:]) & set("Ggy")), states
        assert not (set(state[4:8] + state[12:]) & set("Gg") and "y" in state[:4] + state[8:12]), states
    for link in range(16):
        letters = "".join(state[link] for state in states).replace("G", "g")
        assert "gr" not in letters and "y" * (LONGEST_YELLOW + 1) not in letters, letters
        assert not any(f"g{'y' * n}r" in letters for n in range(1, YELLOW)), letters
        assert not any(f"r{'g' * n}y" in letters for n in range(1, GREEN)), letters


class Script:
    def __init__(self, sumo, config, controller, chance):
        self.sumo, self.lights, self.chance, self.folder = sumo, sumo.trafficlight, chance, config.parent
        self.plugin = greensplit.Plugin(config, controller=controller)
        sumo.start(self.plugin.command())
        self.saved, self.attached, self.logs = [], False, {light: [] for light in LIGHTS}
        self.state_loaded = False
        self.stale = False  # as SUMO leaves its links after a load, unless the plugin is there to mend them
        self.attach()

    def run(self, seconds=None, stepping=True):
        for _ in range(seconds or self.chance.choice([1, 2, 7, 30, 80])):
            self.sumo.simulationStep()
            for light, log in self.logs.items():
                log.append(self.lights.getRedYellowGreenState(light))
            # SUMO can report one state and have drivers obey another.
            assert self.sumo.lane.getLinks("north0_r0c0_0")[0][5] == self.logs["r0c0"][-1][0] or self.stale
            if stepping:
                self.plugin.step()

    def forget_to_step(self):
        self.run(self.chance.choice([2, 30, 130]), stepping=False)
        self.plugin.step()

    def attach(self):
        if not self.attached:
            self.plugin.attach(self.sumo)
        self.attached = True

    def detach(self):
        self.plugin.detach()
        self.attached = False

    def save(self):
        if self.state_loaded and self.sumo.getVersion()[1].startswith("SUMO 1.29"):
            return  # It would leave out the loaded vehicles' routes, and then refuse its own file.
        self.saved.append(str(self.folder / f"state{len(self.saved)}.xml"))
        self.sumo.simulation.saveState(self.saved[-1])

    def load_state(self):
        if self.saved:
            self.sumo.simulation.loadState(self.chance.choice(self.saved))
            self.state_loaded = True
            self.new_world()

    def load(self):
        self.sumo.load(self.plugin.command()[1:])
        self.new_world()

    def new_world(self):
        """What was shown before a load has no bearing on what comes after. The first second is SUMO's own."""
        self.stale = True
        self.run(1) if self.chance.random() < 0.5 else self.plugin.step()
        self.stale = not self.attached
        for log in self.logs.values():
            check(log[:-1])
            log.clear()
        self.run(1)
        for log in self.logs.values():
            log.clear()

    def pick(self):
        """A light that shows north and south their green, and has done so for a minimum green."""
        ready = [light for light, log in self.logs.items() if log[-GREEN:] == [FOUR_STAGES[0][1]] * GREEN]
        ready = [light for light in ready if self.lights.getRedYellowGreenState(light) == FOUR_STAGES[0][1]]
        return self.chance.choice(ready) if ready else None

    def set_state(self):
        if light := self.pick():
            self.lights.setRedYellowGreenState(light, FOUR_STAGES[0][1])

    def set_phase(self):
        if (light := self.pick()) and self.lights.getProgram(light) in ("own", "other"):
            self.lights.setPhase(light, self.chance.randrange(2))
            self.lights.setPhaseDuration(light, 4)  # An actuated program would keep its last switch time.

    def set_duration(self):
        if light := self.pick():
            self.lights.setPhaseDuration(light, 20)

    def set_program(self):
        if light := self.pick():
            self.lights.setProgram(light, self.chance.choice(["own", "other"]))
            self.lights.setPhase(light, 0)

    def edit_program(self):
        if (light := self.pick()) and (name := self.lights.getProgram(light)) != "online":
            phases = [self.lights.Phase(seconds, state, seconds, seconds) for seconds, state in OTHER]
            self.lights.setProgramLogic(light, self.lights.Logic(name, 0, 0, phases))
            self.saved.clear()  # SUMO cannot load a phase that the program no longer has.

    def borrow(self):
        if self.attached:
            self.plugin.borrow(light := self.chance.choice(LIGHTS))
            assert self.plugin.left_alone[light] == "borrowed"

    def give_back(self):
        if self.attached:
            self.plugin.give_back(light := self.chance.choice(LIGHTS))
            assert light not in self.plugin.left_alone


ACTIONS = ["run"] * 8 + ["attach"] * 3 + ["give_back"] * 2
ACTIONS += ["forget_to_step", "detach", "save", "load_state", "load", "borrow"]
ACTIONS += ["set_state", "set_phase", "set_duration", "set_program", "edit_program"] * 2


@pytest.fixture
def config(pair, tmp_path):
    programs = (
        logic("r0c0", FOUR_STAGES),
        logic("r0c1", [(d, s, *['minDur="5" maxDur="30"'] * (d > 3)) for d, s in TWO_STAGES], kind="actuated"),
    )
    return variant(
        pair,
        tmp_path,
        "".join(logic(light, OTHER, "other") for light in LIGHTS) + "".join(programs),
        end=None,
        no_warnings="true",
    )


def play(seed, backend, config, length=70):
    chance, sumo = random.Random(seed), import_module(backend)
    script = Script(sumo, config, [Erratic(), "cycle", "adaptive"][seed % 3], chance)
    try:
        for action in chance.choices(ACTIONS, k=length):
            getattr(script, action)()
        script.attach()
        for light in LIGHTS:
            script.plugin.give_back(light)
        script.run(330)
        for log in script.logs.values():
            check(log)
            assert all(any(state[link] == "G" for state in log[-320:]) for link in (1, 5))
        assert script.plugin.left_alone == {} and script.plugin.faulty_detectors == []
    finally:
        script.plugin.detach()
        sumo.close()


@pytest.mark.parametrize(
    ("seed", "backend"), [*((seed, "libsumo") for seed in range(6)), *((seed, "traci") for seed in (9, 10, 11))]
)
def test_any_mix_of_loads_loans_and_commands(seed, backend, config):
    play(seed, backend, config)


@pytest.mark.parametrize("controller", [Erratic(), "cycle"])
def test_a_state_saved_at_any_moment_goes_on_safely_in_plain_sumo(controller, cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES) + log_request("r0c0"))
    sumo, plugin, before = import_module("libsumo"), greensplit.Plugin(config, controller=controller), []
    sumo.start(plugin.command())
    plugin.attach(sumo)
    for now in range(1, 121):
        sumo.simulationStep()
        before.append(sumo.trafficlight.getRedYellowGreenState("r0c0"))
        plugin.detach() if now == 90 else plugin.step()
        sumo.simulation.saveState(str(tmp_path / f"{now}.xml"))
    sumo.close()
    for now in range(20, 121, 9):
        install.execute(
            "sumo", ["-c", str(config), "--load-state", str(tmp_path / f"{now}.xml"), "--end", str(now + 90)]
        )
        check(
            before[:now]
            + [state for _, length, state in shown(tmp_path / "log.xml", "r0c0") for _ in range(round(length))]
        )


def test_a_state_loads_though_libsumo_chose_the_schemas_of_another_version(cross, tmp_path, monkeypatch):
    schemas = shutil.copytree(install.home() / "data" / "xsd", tmp_path / "sumo_data" / "data" / "xsd")
    schema = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="snapshot" type="string"/></schema>'
    (schemas / "state_file.xsd").write_text(schema)
    monkeypatch.setenv("SUMO_HOME", str(tmp_path / "sumo_data"))
    sumo, plugin = import_module("traci"), greensplit.Plugin(cross)
    sumo.start(plugin.command())
    sumo.simulationStep(5)
    sumo.simulation.saveState(state := str(tmp_path / "state.xml"))
    sumo.simulationStep(9)
    sumo.simulation.loadState(state)
    assert sumo.simulation.getTime() == 5
    sumo.close()


def test_a_new_program_is_noticed_though_it_shows_the_same_until_the_same_time(cross):
    plugin, sumo = greensplit.Plugin(cross), import_module("libsumo")
    sumo.start(plugin.command())
    try:
        plugin.attach(sumo)
        lights = sumo.trafficlight
        while sumo.simulation.getTime() < 30 or "G" not in lights.getRedYellowGreenState("r0c0"):
            sumo.simulationStep()
            plugin.step()
        state, left = lights.getRedYellowGreenState("r0c0"), lights.getNextSwitch("r0c0") - sumo.simulation.getTime()
        phases = [lights.Phase(left, state), lights.Phase(9, state.lower().replace("g", "y"))]
        lights.setProgramLogic("r0c0", lights.Logic("edited", 0, 0, phases))
        lights.setPhase("r0c0", 0)
        sumo.simulationStep()
        plugin.step()
        assert list(plugin.left_alone) == ["r0c0"] and lights.getProgram("r0c0") == "edited"
    finally:
        sumo.close()


def test_a_light_is_taken_back_from_an_edit_that_has_yet_to_show(config):
    sumo = import_module("libsumo")
    script = Script(sumo, config, "cycle", random.Random(0))
    try:
        while not script.pick():
            script.run(1)
        script.edit_program()
        for light in LIGHTS:
            script.plugin.give_back(light)
        script.run(100)
        assert script.plugin.left_alone == {}
    finally:
        sumo.close()

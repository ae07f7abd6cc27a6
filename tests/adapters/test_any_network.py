"""Seeded random networks and programs, and the real ones that ship with SUMO: no crash and no unsafe signal."""

import json
import random
import xml.etree.ElementTree as ET

import pytest

import greensplit
from adapters.process import install
from tests.helpers import GAME, TWO_STAGES, logic, shown, variant

CONTROLLERS = ["adaptive", "tests.adapters.test_any_network:Erratic", "cycle", "max-pressure"]


class Erratic:
    """Asks for anything at any time, and now and then for nothing at all."""

    def __init__(self):
        self.chance = random.Random(1)

    def choose(self, light):
        return light.stage if light.time % 300 > 170 else self.chance.randrange(len(light.stages))


def random_network(chance, folder):
    options = ["--rand", "--rand.iterations", "14", "--rand.min-distance", "40", "--rand.max-distance", "150"]
    options += ["--seed", str(chance.randrange(999)), "-L", str(chance.randint(1, 3)), "-j", "traffic_light"]
    walking = chance.random() < 0.5
    for extra, share in [
        (["--sidewalks.guess", "--crossings.guess"], walking),
        (["--tls.scramble.time", "6", "--tls.crossing-clearance.time", "7"], 0.3),
        (["--lefthand"], 0.3),
        (["--tls.join", "--tls.join-dist", "60"], 0.3),
        (["--no-internal-links"], 0 if walking else 0.4),
        (["--tls.allred.time", "2"], 0.5),
        (["--tls.layout", "incoming"], 0.3),
        (["--tls.default-type", "actuated"], 0.3),
        (["--turn-lanes", "1"], 0.3),
        (["--tls.group-signals"], 0.2),
    ]:
        options += extra if chance.random() < share else []
    install.execute("netgenerate", [*options, "-o", "net.xml"], folder)
    return ET.parse(folder / "net.xml").getroot(), walking


def random_program(chance, original):
    """The network's own states, with other times, cut greens, red-yellows, limits and a start in mid-phase."""
    states, phases = [phase.get("state") for phase in original.iter("phase")], []
    red_yellow = chance.random() < 0.4
    for before, state in zip(states[-1:] + states, states, strict=False):
        if "y" in state or "G" not in state:
            phases.append((chance.choice([2, 3, 3.5, 5]), state))
            continue
        if red_yellow and "y" in before:
            waiting = (b if b in "Gg" else "u" if s in "Gg" else "r" for b, s in zip(before, state, strict=True))
            phases.append((1, "".join(waiting)))
        limits = [f'minDur="{chance.randint(2, 12)}" maxDur="{chance.randint(15, 40)}"'] * (chance.random() < 0.4)
        phases += [(chance.randint(1, 3), state)] * chance.choice([0, 0, 3])
        phases.append((chance.choice([4, 12, 14, 45]), state, *limits))
    return logic(original.get("id"), phases, offset=chance.randrange(90))


def random_scenario(seed, folder):
    chance = random.Random(seed)
    net, walking = random_network(chance, folder)
    programs = [random_program(chance, original) for original in net.iter("tlLogic") if chance.random() < 0.6]
    (folder / "own.add.xml").write_text(f"<additional>{''.join(programs)}</additional>")
    edges = [edge.get("id") for edge in net.iter("edge") if not edge.get("function")]
    demand = []
    for number in range(150):
        way = 'from="{}" to="{}"'.format(*chance.sample(edges, 2))
        start = f'id="{number}" depart="{20 + 3 * number}"'
        demand.append(
            f"<person {start}><walk {way}/></person>" if walking and number % 4 == 0 else f"<trip {start} {way}/>"
        )
    (folder / "trips.xml").write_text(f"<routes>{''.join(demand)}</routes>")
    options = {"net-file": "net.xml", "route-files": "trips.xml", "additional-files": "own.add.xml", "begin": 14}
    options |= {"end": 504, "step-length": chance.choice([1, 1, 0.5, 0.7, 2]), "ignore-route-errors": "true"}
    lines = "".join(f'<{option} value="{value}"/>' for option, value in options.items())
    (folder / "random.sumocfg").write_text(f"<configuration>{lines}</configuration>")
    return folder / "random.sumocfg"


def check_random(seed, folder):
    summary = greensplit.run(random_scenario(seed, folder), folder / "run", controller=CONTROLLERS[seed % 4])
    assert summary["first_faults"] == []
    assert summary["controlled"]
    assert all("fewer than two stages" in reason for reason in summary["left_alone"].values())
    # Apart from the audit: whatever was green together is green together somewhere in the light's program.
    programs = {e.get("id"): e for name in ("net.xml", "own.add.xml") for e in ET.parse(folder / name).iter("tlLogic")}
    seen = set()
    for light in summary["controlled"]:
        phases = [phase.get("state") for phase in programs[light].iter("phase")]
        states = {state for *_, state in shown(folder / "run/sumo/signals.xml", light)}
        seen |= states
        for state in states:
            assert any(
                all(s not in "Gg" or p in ("G", s) for s, p in zip(state, phase, strict=True)) for phase in phases
            )
    assert any("y" in state for state in seen)


@pytest.mark.parametrize("seed", [*range(24), 31, 130])
def test_random_networks_and_programs(seed, tmp_path):
    check_random(seed, tmp_path)


@pytest.mark.parametrize(
    "name", ["A10KW", "bs3Dosm", "corridor", "cross", "cross_demo", "fkk_in", "fokr_bs_demo", "grid6", "square"]
)
def test_scenarios_shipped_with_sumo(name, tmp_path):
    end = 54060 if name == "fokr_bs_demo" else 150
    (row,) = greensplit.compare(
        GAME / f"{name}.sumocfg", tmp_path, controllers=["adaptive"], seeds=1, sumo_options=["--end", str(end)]
    )
    assert (row["status"], row["audit_faults"]) == ("ok", 0), row


def test_a_nema_light_is_left_alone_beside_a_controlled_one(pair, tmp_path):
    options = ["-s", str(pair.parent / "grid.net.xml"), "--tls.rebuild", "--tls.default-type", "NEMA", "-o", "nema.xml"]
    install.execute("netconvert", options, tmp_path)
    config = variant(pair, tmp_path, logic("r0c0", TWO_STAGES), net_file="nema.xml")
    for controller in ("adaptive", "fixed", "actuated"):
        summary = greensplit.run(config, tmp_path / "run", controller=controller)
        assert (summary["controlled"], summary["audit_faults"]) == (["r0c0"], 0)
        assert "NEMA" in summary["left_alone"]["r0c1"]


def test_a_city_with_trams_crossings_and_rail_signals(tmp_path):
    options = ["--tls.all-off", "false", "--end", "200", "--step-length", "1"]
    greensplit.compare(GAME / "DRT.sumocfg", tmp_path, controllers=[CONTROLLERS[1]], seeds=1, sumo_options=options)
    summary = json.loads(next(tmp_path.glob("runs/*/*/*/summary.json")).read_text())
    assert summary["first_faults"] == []
    assert len(summary["controlled"]) > 10
    assert "a rail signal or level crossing" in summary["left_alone"].values()

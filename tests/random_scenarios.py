"""Seeded random networks, programs of every kind, and a controller that asks for anything."""

import random
import xml.etree.ElementTree as ET
from functools import partial

from adapters.process import install
from tests.helpers import logic, waut

KINDS = ("limits", "waut", "nema")  # beside plain fixed programs


class Erratic:
    """Asks for anything at any time, and now and then for nothing at all."""

    def __init__(self):
        self.chance = random.Random(1)

    def choose(self, light):
        return light.stage if light.time % 300 > 170 else self.chance.randrange(len(light.stages))


class Stubborn:
    def choose(self, light):
        return light.stage


class Hasty:
    """Always asks for the stage after next."""

    def choose(self, light):
        return (light.stage + 2) % len(light.stages)


def random_network(chance, folder, nema=False):
    options = ["--rand", "--rand.iterations", "14", "--rand.min-distance", "40", "--rand.max-distance", "150"]
    options += ["--seed", str(chance.randrange(999)), "-L", str(chance.randint(1, 3)), "-j", "traffic_light"]
    walking = chance.random() < 0.5 and not nema
    if nema:  # netconvert makes rings only for junctions of three or four arms.
        options = [
            "--grid",
            "--grid.number",
            "2",
            "--grid.attach-length",
            "90",
            "--grid.length",
            "110",
            "-L",
            str(chance.randint(1, 2)),
        ]
        options += ["--tls.set", "A0,A1,B0,B1", "--tls.default-type", "NEMA", "--turn-lanes", "1", "--no-turnarounds"]
        options += ["--lefthand"] * (chance.random() < 0.2)
        install.execute("netgenerate", [*options, "-o", "net.xml"], folder)
        return ET.parse(folder / "net.xml").getroot(), False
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


def random_program(chance, original, name="own", actuated=False):
    """The network's own states, with other times, cut greens, red-yellows, limits and a start in mid-phase."""
    states, phases = [phase.get("state") for phase in original.iter("phase")], []
    red_yellow = chance.random() < 0.4
    for before, state in zip(states[-1:] + states, states, strict=False):
        if "y" in state or "G" not in state:
            limits = ['minDur="3" maxDur="6"'] * (actuated and chance.random() < 0.3)
            phases.append((5 if limits else chance.choice([2, 3, 3.5, 5]), state, *limits))
            continue
        if red_yellow and "y" in before:
            waiting = (b if b in "Gg" else "u" if s in "Gg" else "r" for b, s in zip(before, state, strict=True))
            phases.append((1, "".join(waiting)))
        limits = [f'minDur="{chance.randint(2, 12)}" maxDur="{chance.randint(15, 40)}"'] * (
            chance.random() < 0.4 or actuated
        )
        phases += [(chance.randint(1, 3), state)] * chance.choice([0, 0, 3])
        phases.append((chance.choice([4, 12, 14, 45]), state, *limits))
    parameters = {}
    if actuated:
        for link in chance.sample(range(len(states[0])), min(2, len(states[0]))):
            parameters |= chance.choice(
                [{f"linkMinDur:{link}": chance.randint(8, 15)}, {f"linkMaxDur:{link}": chance.randint(35, 60)}]
            )
    return logic(
        original.get("id"), phases, name, "actuated" if actuated else "static", chance.randrange(90), parameters
    )


def random_rings(chance, original):
    """netconvert's phases with other times, recalls and orders, and right turns on red."""
    parameters = {p.get("key"): p.get("value") for p in original.iter("param")}
    names = [phase.get("name") for phase in original.iter("phase")]
    parameters |= {
        "minRecall": chance.choice(["", "2,6", ",".join(names)]),
        "maxRecall": chance.choice(["", "", names[0]]),
    }
    if chance.random() < 0.3 and parameters["ring1"].startswith("1,2"):  # a lagging left turn
        parameters |= {"ring1": "2,1" + parameters["ring1"][3:]}
        parameters |= {
            key: "1" + parameters[key][1:] for key in ("barrierPhases", "barrier2Phases") if parameters[key][0] == "2"
        }
    phases, on_red = [], chance.random() < 0.5
    for phase in original.iter("phase"):
        least, state = chance.randint(3, 12), phase.get("state")
        times = f'minDur="{least}" maxDur="{least + chance.choice([1.5, 9, 25])}" vehext="2"'
        times += f' yellow="{chance.choice([3, 3.6, 4])}" red="{chance.choice([0, 1.5, 2])}" name="{phase.get("name")}"'
        phases.append((99, "s" + state[1:] if on_red and state[0] == "r" else state, times))
    return logic(original.get("id"), phases, "own", "NEMA", parameters=parameters)


def random_day(chance, original):
    """Two programs and a dark one, which a WAUT switches between."""
    light, dark = original.get("id"), "o" * len(original.find("phase").get("state"))
    programs = random_program(chance, original, "a") + random_program(chance, original, "b", chance.random() < 0.5)
    names = [chance.choice(["a", "b", "a", "b", "dark", "off"]) for _ in range(5)]
    switches = dict(zip(sorted(chance.sample(range(20, 300), 4)), names, strict=False))
    more = chance.choice([{}, {}, {"period": 310}, {"procedure": "GSP"}])
    return (
        programs + logic(light, [(60, dark)], "dark") + waut(light, chance.choice(["a", "b", "dark"]), switches, **more)
    )


def random_scenario(seed, folder, kind=""):
    chance = random.Random(seed)
    net, walking = random_network(chance, folder, kind == "nema")
    make = {
        "": random_program,
        "limits": partial(random_program, actuated=True),
        "waut": random_day,
        "nema": random_rings,
    }[kind]
    programs = [make(chance, original) for original in net.iter("tlLogic") if chance.random() < (0.9 if kind else 0.6)]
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

"""The terms of a NEMA controller, link by link, so that they hold however its rings are timed against each other."""

import xml.etree.ElementTree as ET
from itertools import product

from adapters.audit.terms import LONGEST_GREEN, Terms
from adapters.files import xmlfiles
from adapters.files.letters import rank
from adapters.sensing.roads import Junction


def nema_terms(logic: ET.Element, parameters: dict[str, str], junction: Junction, step: float) -> Terms:
    def listed(key: str, default: str = "") -> list[str]:
        return [str(number) for number in xmlfiles.whole_numbers(parameters.get(key, default)) if number]

    def time(name: str, key: str) -> float:
        """With SUMO's defaults. A phase with a minimum and no maximum has the usual one."""
        phase, duration = phases[name], xmlfiles.seconds(phases[name].get("duration", "0"))
        unstated = {"minDur": duration, "maxDur": max(duration, LONGEST_GREEN * ("minDur" in phase.attrib))}
        seconds = xmlfiles.seconds(phase.attrib[key]) if key in phase.attrib else unstated.get(key, 0.0)
        lacking = max(0.0, step - xmlfiles.seconds(phase.get("yellow", "0")))  # A step of yellow comes out of the red.
        return max(0.0, seconds + {"yellow": lacking, "red": -lacking}.get(key, 0.0))

    def least(name: str) -> float:
        return time(name, "maxDur" if name in listed("maxRecall") else "minDur")

    def split(name: str) -> float:
        return sum(time(name, key) for key in ("maxDur", "yellow", "red"))

    rings = [listed("ring1"), listed("ring2")]
    named = {str(n): p for p in logic.findall("phase") for n in xmlfiles.whole_numbers(p.get("name", ""))[:1]}
    phases = {name: phase for name, phase in named.items() if name in rings[0] + rings[1]}
    state = {name: phase.attrib["state"] for name, phase in phases.items()}
    barriers = listed("barrierPhases"), listed("coordinatePhases") or listed("barrier2Phases")

    def side(k: int, name: str) -> bool:
        """Which barrier ring `k` comes to first, from this phase."""
        onward = (rings[k] * 2)[rings[k].index(name) :]
        return onward.index(barriers[0][k]) < onward.index(barriers[1][k])

    together = [
        (a, b)
        for a, b in product(*rings)
        if side(0, a) == side(1, b) and (a == b or a not in rings[1] or b not in rings[0])
    ]
    states = {
        "".join(max(x, y, key=lambda c: (rank(c), c == "s")) for x, y in zip(state[a], state[b], strict=True))
        for a, b in together
    }
    links = tuple(i for i in sorted(junction.indices) if any(rank(each[i]) for each in states))
    owners = {i: [name for name in phases if rank(state[name][i])] for i in links}
    protectors = {i: [name for name in owners[i] if rank(state[name][i]) == 2] for i in links}
    pairs, best = list(product(links, links)), {j: max(rank(each[j]) for each in states) for j in links}
    beside = {
        (i, j): max(rank(each[j]) for each in states if rank(each[i])) for i, j in pairs
    }  # j's best, with i green
    clearance = {i: min(time(name, "yellow") + time(name, "red") for name in owners[i]) for i in links}
    return Terms(
        links=links,
        states=frozenset(states),
        traps=frozenset((i, j) for i, j in pairs if owners[i] != owners[j]),  # Rings end apart.
        sudden=frozenset((i, 1) for i in links if len(owners[i]) > len(protectors[i]))
        | {(i, 0) for i in junction.walk_indices},
        yellow={i: min(time(name, "yellow") for name in owners[i]) for i in links},
        intergreens={
            (i, j): clearance[i]
            for i, j in pairs
            if beside[i, j] < best[j] and (not beside[i, j] or (i, j) in junction.foes)
        },
        protections={
            (i, j): min(time(name, "yellow") + time(name, "red") for name in protectors[i])
            for i, j in pairs
            if (i, j) in junction.foes and protectors[i] and not any(rank(s[i]) == 2 and rank(s[j]) for s in states)
        },
        yielding=frozenset(pair for pair in pairs if beside[pair]),
        least={i: least(own[0]) for i, own in owners.items() if len(own) == 1},
        least_priority={i: min(map(least, protectors[i]), default=0.0) for i in links},
        link_most={i: max(time(own[0], "maxDur"), 1.0) for i, own in owners.items() if len(own) == 1},
        at_barrier=frozenset(i for i in links if set(owners[i]) & {*barriers[0], *barriers[1]}),
        recalled=frozenset(
            i for i in links if set(owners[i]) & {*listed("minRecall", ",".join(phases)), *listed("maxRecall")}
        ),
        cycle=max(sum(map(split, ring)) for ring in rings),
        crossing={i: min(junction.crossing_time(i), *map(split, owners[i])) for i in junction.walk_indices & {*links}},
        phases=3 * len(phases),
    )

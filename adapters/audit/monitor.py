"""Audits each light's log against the program that its files give it at each time."""

import math
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, product

from adapters.audit.checks import Evidence, Finding, findings
from adapters.audit.log import Entry, states_of
from adapters.audit.nema import nema_terms
from adapters.audit.rules import Card, rule_findings
from adapters.audit.sequence import sequence_terms
from adapters.audit.terms import Call, Tenure, Terms
from adapters.files import xmlfiles
from adapters.files.scenario import Scenario
from adapters.files.wauts import read_wauts
from adapters.sensing.roads import Junction

_TWIN = "-greensplit"  # follows a program's name, in a rival's version of it
_CROSSING = 100.0  # s after a WAUT's switch in which either program may be shown
_CONTEXT = 400.0  # s of log to either side of a stretch, to tell how long its greens and reds lasted


@dataclass(frozen=True)
class Fault:
    light: str
    time: float
    rule: str
    detail: str


class Monitor:
    """It reads the scenario's XML for itself, as a cabinet's conflict monitor has its own card."""

    def __init__(self, scenario: Scenario, junctions: Mapping[str, Junction], tick: float) -> None:
        self._junctions, self._step, self._tick = junctions, scenario.step, tick
        self._logics: dict[str, dict[str, tuple[ET.Element, dict[str, str]]]] = defaultdict(dict)
        self._wauts = read_wauts(scenario)
        for path in (scenario.net, *scenario.additional_files):
            for element in xmlfiles.elements(path, {"tlLogic"}):
                self._read(element)

    def audit(
        self,
        light: str,
        entries: Sequence[Entry],
        end: float,
        tenures: Sequence[Tenure] | None = None,
        calls: Sequence[Call] = (),
        longest_green: float = 0.0,
        card: Card | None = None,
    ) -> list[Fault]:
        """Every breach of the safety rules. Without `tenures`, SUMO ran the light, and its switches are the user's."""
        seen = Evidence(self._junctions[light], [], end, self._step, self._tick, Tenure(math.inf), calls, longest_green)
        found = list(
            self._under_sumo(light, entries, seen) if tenures is None else self._under_us(light, entries, seen, tenures)
        )
        if card and entries and (terms := self._terms(light, card.program)):
            terms = terms if tenures else replace(terms, link_least={}, crossing={})
            for tenure in [seen.tenure] if tenures is None else tenures:
                # What came before the take-over was the program's doing.
                log, start = states_of(entries), tenure.start if tenures else -math.inf
                log = log[max((k for k, (time, _) in enumerate(log) if time <= start), default=0) :]
                found += rule_findings(card, terms, replace(seen, log=log, tenure=tenure))
        return [Fault(light, *finding) for finding in sorted(set(found))]

    def _under_sumo(self, light: str, entries: Sequence[Entry], seen: Evidence) -> Iterator[Finding]:
        stretches = [list(own) for _, own in groupby(entries, lambda entry: entry.program)]
        for own, end in zip(stretches, [own[0].time for own in stretches[1:]] + [seen.end], strict=False):
            if terms := self._terms(light, own[0].program.partition(_TWIN)[0]):
                # SUMO itself promises neither a linkMinDur, nor the minimum of a NEMA phase at a barrier.
                cut = dict.fromkeys(terms.at_barrier, 0.0)
                terms = replace(
                    terms, least=terms.least | cut, least_priority=terms.least_priority | cut, link_least={}
                )
                # The user's own program is the authority on its walks, but a rival's version of it is not.
                walks = terms.crossing if _TWIN in own[0].program else {}
                terms = replace(terms, crossing={i: need for i, need in walks.items() if i not in terms.at_barrier})
                yield from findings(terms, replace(seen, log=states_of(own), end=end))

    def _under_us(
        self, light: str, entries: Sequence[Entry], seen: Evidence, tenures: Sequence[Tenure]
    ) -> Iterator[Finding]:
        log = states_of(entries)
        for (start, stop, terms), tenure in product(self._stretches(light, entries, seen.end), tenures):
            start, last = max(start, tenure.start), min(stop, seen.end)
            if terms and start <= min(last, tenure.end):
                first = max((k for k, (time, _) in enumerate(log) if time <= start - _CONTEXT), default=0)
                part = replace(
                    seen,
                    log=[each for each in log[first:] if each[0] <= last],
                    end=last,
                    tenure=replace(tenure, start=start),
                )
                until = min((each.start for each in tenures if each.start > tenure.start), default=math.inf)
                handed_on = light in self._wauts and tenure.end < math.inf
                yield from (
                    f for f in findings(terms, part) if start <= f[0] < until and not (handed_on and f[0] > tenure.end)
                )

    def _stretches(
        self, light: str, entries: Sequence[Entry], end: float
    ) -> Iterator[tuple[float, float, Terms | None]]:
        """The terms through time. Round a switch they are those of both programs, whichever allows more."""
        begin, known = entries[0].time, [*self._logics[light], "off"]
        times, names = [begin], [list(self._logics[light])[-1]]
        if waut := self._wauts.get(light):
            switches = waut.switches(begin - self._step / 2, end + self._tick)
            times += [max(begin, time - self._tick) for time, _ in switches]
            names = [waut.current(begin - self._step / 2), *(name for _, name in switches)]
        names[0] = entries[0].program if entries[0].program in known else names[0]
        terms = [self._terms(light, name) for name in names]
        cuts = sorted({*times, *(time + _CROSSING for time in times[1:]), math.inf})
        for start, stop in pairwise(cuts):
            ends = [time + _CROSSING for time in times[1:]] + [math.inf]
            current = [own for own, since, until in zip(terms, times, ends, strict=True) if since <= start < until]
            yield start, stop - 1e-3, current[0] if len(current) == 1 else _either(current, self._junctions[light])

    def _read(self, element: ET.Element) -> None:
        program, own = element.get("programID", "<unknown>"), self._logics[element.get("id", "")]
        parameters = {p.get("key", ""): p.get("value", "") for p in element.findall("param")}
        if element.find("phase") is None and program in own:
            own[program][1].update(parameters)
        else:
            own[program] = ET.fromstring(ET.tostring(element)), parameters

    def _terms(self, light: str, name: str) -> Terms | None:
        """None for a light that is off."""
        logic, parameters = self._logics[light].get(name, (ET.Element("off"), {}))
        if all(set(phase.attrib["state"]) <= set("oO") for phase in logic.findall("phase")):
            return None
        if logic.get("type") == "NEMA":
            return nema_terms(logic, parameters, self._junctions[light], self._step)
        return sequence_terms(logic, parameters, self._junctions[light])


def _either(programs: Sequence[Terms | None], junction: Junction) -> Terms | None:
    lit = [terms for terms in programs if terms]
    if not lit:
        return None

    def least(name: str) -> dict:
        tables = [getattr(terms, name) for terms in lit]
        return {key: min(table[key] for table in tables) for key in tables[0] if all(key in table for table in tables)}

    dark = {"O" * (max(junction.indices) + 1)} if len(lit) < len(programs) else set()
    return Terms(
        links=tuple(sorted({link for terms in lit for link in terms.links})),
        states=frozenset(dark.union(*(terms.states for terms in lit))),
        traps=frozenset().union(*(terms.traps for terms in lit)),
        sudden=frozenset().union(*(terms.sudden for terms in lit)),
        yellow=least("yellow"),
        red_yellow={} if dark else least("red_yellow"),
        intergreens=least("intergreens"),
        yielding=frozenset().union(*(terms.yielding for terms in lit)),
        least=least("least"),
        cycle=math.inf,
    )

"""Signal programs as the scenario's files define them.

They are read from the files because TraCI cannot tell a stated `minDur` from a missing one.
"""

import xml.etree.ElementTree as ET
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from adapters.files import xmlfiles
from adapters.files.scenario import Scenario
from controller.errors import GreensplitError

TWIN = "-greensplit"  # follows the original's name, in our versions of a program
_READ = ("state", "duration", "minDur", "maxDur", "next", "name")


@dataclass(frozen=True)
class Phase:
    state: str
    duration: float
    minimum: float | None = None
    maximum: float | None = None
    next: tuple[int, ...] = ()
    name: str = ""
    details: Mapping[str, str] = field(default_factory=dict)  # its other attributes, as written


@dataclass(frozen=True)
class Program:
    light: str
    name: str
    kind: str
    phases: tuple[Phase, ...]
    offset: str = "0"
    parameters: Mapping[str, str] = field(default_factory=dict)
    assignments: bool = False  # whether it has variables of its own
    computed_limits: bool = False

    def states(self, *attributes: str) -> bool:
        """Whether any phase has one of these attributes."""
        return any(phase.details.get(name, "") not in ("", "-1") for phase in self.phases for name in attributes)

    def as_clearance(self, phase: Phase) -> float:
        """SUMO's actuation has nothing to extend a yellow or an all-red for, and so runs its `minDur`."""
        return phase.duration if self.kind == "static" else phase.minimum or phase.duration

    def seconds(self, text: str) -> float:
        try:
            return xmlfiles.seconds(text)
        except GreensplitError as error:
            raise GreensplitError(f"light '{self.light}', program '{self.name}': {error}") from error

    def order(self) -> list[int]:
        """Phase indices for one cycle. Where the program branches, the cycle passes through every branch."""
        if not self.phases:
            return []
        seen, at = [], 0
        while at not in seen:
            seen.append(at)
            at = self._successors(at)[0]
        tour = seen[seen.index(at) :]
        for phase in range(len(self.phases)):
            if phase not in tour:
                out, back = self._path(tour[0], phase), self._path(phase, tour[0])
                tour += out + back if out and back else []
        return tour

    def _successors(self, index: int) -> tuple[int, ...]:
        listed = tuple(i for i in self.phases[index].next if 0 <= i < len(self.phases))
        return (listed[:1] if self.kind == "static" else listed) or ((index + 1) % len(self.phases),)

    def _path(self, start: int, goal: int) -> list[int]:
        """The phases from `start` up to, and without, `goal`."""
        paths, seen = deque([[start]]), {start}
        while paths:
            path = paths.popleft()
            for after in self._successors(path[-1]):
                if after == goal:
                    return path
                if after not in seen:
                    seen.add(after)
                    paths.append([*path, after])
        return []

    def to_xml(self) -> ET.Element:
        logic = ET.Element("tlLogic", id=self.light, type=self.kind, programID=self.name, offset=self.offset)
        for key, value in self.parameters.items():
            ET.SubElement(logic, "param", key=key, value=value)
        for phase in self.phases:
            element = ET.SubElement(logic, "phase", duration=f"{phase.duration:g}", state=phase.state)
            element.attrib |= {**phase.details, **({"name": phase.name} if phase.name else {})}
            if phase.minimum is not None and phase.maximum is not None:
                element.attrib |= {"minDur": f"{phase.minimum:g}", "maxDur": f"{phase.maximum:g}"}
            if phase.next:
                element.set("next", " ".join(map(str, phase.next)))
        return logic


def read_programs(scenario: Scenario) -> dict[str, dict[str, Program]]:
    """By light and name, in the order of loading: unless a WAUT chooses, a light starts with its last."""
    programs: dict[str, dict[str, Program]] = defaultdict(dict)
    for path in (scenario.net, *scenario.additional_files):
        for logic in xmlfiles.elements(path, {"tlLogic"}):
            light, name = logic.get("id", ""), logic.get("programID", "<unknown>")
            try:
                phases = tuple(map(_phase, logic.iter("phase")))
            except (KeyError, ValueError, GreensplitError) as error:
                raise GreensplitError(
                    f"{path}: light '{light}' has a malformed phase ({error}). Each needs a state and a duration."
                ) from error
            parameters = {p.get("key", ""): p.get("value", "") for p in logic.findall("param")}
            if not phases and (known := programs[light].get(name)):  # Such an element only changes these two.
                offset = logic.get("offset", known.offset)
                programs[light][name] = replace(known, offset=offset, parameters={**known.parameters, **parameters})
            else:
                kind, offset = logic.get("type", "static"), logic.get("offset", "0")
                assignments = logic.find("assignment") is not None
                computed = any(c.get("id", "").startswith(("minDur:", "maxDur:")) for c in logic.iter("condition"))
                programs[light][name] = Program(light, name, kind, phases, offset, parameters, assignments, computed)
    return dict(programs)


def _phase(element: ET.Element) -> Phase:
    def limit(attribute: str) -> float | None:
        value = xmlfiles.seconds(element.get(attribute, "-1"))
        return value if value >= 0 else None

    following = tuple(map(int, element.get("next", "").split()))
    duration = xmlfiles.seconds(element.attrib["duration"])
    details = {key: value for key, value in element.items() if key not in _READ}
    return Phase(
        element.attrib["state"], duration, limit("minDur"), limit("maxDur"), following, element.get("name", ""), details
    )

"""A scenario's roads and programs, read once."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from adapters.files import xmlfiles
from adapters.files.scenario import Scenario
from adapters.process.connection import Sumo
from adapters.sensing.cells import lay_out
from adapters.sensing.detectors import write_detectors
from adapters.sensing.roads import Roads, read_roads
from adapters.signals import lights
from adapters.signals.lights import Light, Limits
from adapters.signals.programs import TWIN, Program, read_programs


@dataclass(frozen=True)
class Site:
    scenario: Scenario
    roads: Roads
    programs: dict[str, dict[str, Program]]
    switched: set[str]  # lights whose program a WAUT chooses

    def candidates(self, limits: Mapping[str, Limits]) -> list[str]:
        """Lights that may turn out to be controlled. Which program each runs is known only once SUMO does."""
        return [
            name
            for name, junction in self.roads.junctions.items()
            if limits[name].control and not self.scenario.flag("tls.all-off")
            if any(not lights.obstacle(program, junction) for program in self.programs.get(name, {}).values())
        ]

    def write_detectors(self, limits: Mapping[str, Limits], path: Path) -> Path:
        return write_detectors(lay_out(self.candidates(limits), self.roads), self.roads, self.scenario.step, path)

    def survey(
        self, sumo: Sumo, limits: Mapping[str, Limits], skipping: bool = True
    ) -> tuple[list[Light], dict[str, str]]:
        """The lights to control in a running simulation, and the reason for each of the others."""
        junctions, loaded = self.roads.junctions, set(sumo.trafficlight.getIDList())
        if self.scenario.flag("tls.all-off"):
            return [], dict.fromkeys(junctions, lights.ALL_OFF)
        controlled, left = [], dict.fromkeys(sorted(loaded - junctions.keys()), "it controls no link")
        for name, junction in junctions.items():
            light = lights.prepare(
                self._active(sumo, name) if name in loaded else None, junction, limits[name], skipping
            )
            if isinstance(light, Light):
                controlled.append(light)
            else:
                left[name] = light
        return controlled, left

    def _active(self, sumo: Sumo, light: str) -> Program | None:
        name = sumo.trafficlight.getProgram(light).partition(TWIN)[0]
        return Program(light, name, "off", ()) if name == "off" else self.programs.get(light, {}).get(name)


def read_site(scenario: Scenario) -> Site:
    roads = read_roads(scenario.net, internal_lanes=not scenario.flag("no-internal-links"))
    wauts = (element for path in scenario.additional_files for element in xmlfiles.elements(path, {"wautJunction"}))
    return Site(scenario, roads, read_programs(scenario), {element.get("junctionID", "") for element in wauts})

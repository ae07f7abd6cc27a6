"""A scenario's roads and programs, read once."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from adapters.files.scenario import Scenario
from adapters.files.wauts import Waut, read_wauts
from adapters.process.connection import Sumo
from adapters.sensing.cells import lay_out
from adapters.sensing.detectors import write_detectors
from adapters.sensing.existing.posts import find_blind_spots
from adapters.sensing.existing.survey import find_installed
from adapters.sensing.roads import Roads, read_roads
from adapters.signals import lights
from adapters.signals.cabinet.cabinet import Repertoire
from adapters.signals.clock import SLACK
from adapters.signals.lights import Light
from adapters.signals.notices import notices, unmet_limits
from adapters.signals.programs import TWIN, Program, read_programs
from adapters.signals.rules.across import refuse_split_groups, refuse_unknown_numbers
from adapters.signals.rules.limits import Limits
from adapters.signals.rules.undetected import Undetected, keeping_greens, undetected_stages
from controller.errors import GreensplitError

_WEEK = 7 * 86_400.0  # s for which a WAUT is followed, in a scenario with no end


@dataclass(frozen=True)
class Site:
    scenario: Scenario
    roads: Roads
    programs: dict[str, dict[str, Program]]
    wauts: dict[str, Waut]  # by light

    def candidates(self, limits: Mapping[str, Limits]) -> list[str]:
        """Lights that may turn out to be controlled. Which program each runs is known only once SUMO does."""
        return [
            name
            for name, junction in self.roads.junctions.items()
            if limits[name].control and not self.scenario.flag("tls.all-off")
            if any(not lights.obstacle(program, junction) for program in self.programs.get(name, {}).values())
        ]

    def write_detectors(self, limits: Mapping[str, Limits], path: Path, *, loops_alone: bool, exit_links: bool) -> Path:
        layout = lay_out(self.candidates(limits), self.roads, loops_alone=loops_alone, with_exit_links=exit_links)
        return write_detectors(layout, self.roads, self.scenario.step, path)

    def repertoires(self, limits: Mapping[str, Limits], skipping: bool = True) -> dict[str, Repertoire]:
        return {name: self._repertoire(name, limits[name], skipping) for name in self.roads.junctions}

    def _repertoire(self, light: str, limits: Limits, skipping: bool) -> Repertoire:
        programs = self.programs.get(light, {})

        @cache
        def prepared(name: str) -> Light | str:
            program = Program(light, name, "off", ()) if name == "off" else programs.get(name)

            def prepare(own: Limits) -> Light | str:
                return lights.prepare(program, self.roads.junctions[light], own, skipping, self.scenario.step)

            found = prepare(limits)
            if not isinstance(found, Light) or (stages := self.undetected(found)) == Undetected():
                return found
            with suppress(GreensplitError):  # The user's own rules may leave no room for more than the kept greens.
                return prepare(keeping_greens(limits, found.cycle, stages))
            return prepare(keeping_greens(limits, found.cycle, Undetected(stages.kept, stages.at_most)))

        return Repertoire(programs, prepared, self.wauts.get(light, Waut()))

    def undetected(self, light: Light) -> Undetected:
        """Its stages that no detector watches. SUMO gives each NEMA phase one."""
        if self.roads.installed is None or light.cycle.program.kind == "NEMA":
            return Undetected()
        return undetected_stages(light.cycle, find_blind_spots(light.name, self.roads))

    def survey(self, sumo: Sumo, repertoires: Mapping[str, Repertoire]) -> tuple[list[Light], dict[str, str]]:
        """The lights to control in a running simulation, and the reason for each of the others."""
        running = {name: sumo.trafficlight.getProgram(name) for name in sumo.trafficlight.getIDList()}
        return self._survey(running, sumo.simulation.getTime(), repertoires)

    def foresee(self, repertoires: Mapping[str, Repertoire]) -> tuple[list[Light], dict[str, str]]:
        """The same from the files alone, which cannot tell what a saved state has."""
        return self._survey(dict.fromkeys(self.programs, ""), self.scenario.begin, repertoires)

    def _survey(
        self, running: Mapping[str, str], now: float, repertoires: Mapping[str, Repertoire]
    ) -> tuple[list[Light], dict[str, str]]:
        """A light that is off for now, or somebody else's, stands under the program that it is likely to come to."""
        loaded = running.keys()
        if self.scenario.flag("tls.all-off"):
            return [], dict.fromkeys(repertoires, lights.ALL_OFF)
        controlled, left = [], dict.fromkeys(sorted(loaded - repertoires.keys()), "it controls no link")
        for name, repertoire in repertoires.items():
            active = running.get(name, "").partition(TWIN)[0]
            unknown = name in loaded and active not in (*repertoire.programs, "off")
            likely = repertoire.waut.current(now) or next(reversed(repertoire.programs), "")
            names = [likely if unknown else active]
            names += self._coming(repertoire.waut, now)
            if light := next((each for each in map(repertoire.prepared, names) if isinstance(each, Light)), None):
                controlled.append(light)
            else:
                left[name] = str(repertoire.prepared(names[0]))
        refuse_unknown_numbers(controlled, self.wauts)
        refuse_split_groups(controlled)
        return controlled, left

    def _coming(self, waut: Waut, now: float) -> list[str]:
        end = now + _WEEK if self.scenario.end is None else self.scenario.end
        return list(dict.fromkeys(name for _, name in waut.switches(now - SLACK, end - SLACK)))

    def notices(
        self, controlled: list[Light], repertoires: Mapping[str, Repertoire], ours: bool = True
    ) -> dict[str, list[str]]:
        """By light, for its present program and those of its WAUT. Unless it is `ours`, only of the user's limits."""
        found = {}
        for light in controlled:
            repertoire = repertoires[light.name]
            others = [repertoire.prepared(name) for name in self._coming(repertoire.waut, self.scenario.begin)]
            versions = [each for each in (light, *others) if isinstance(each, Light)]
            said = [text for each in versions for text in unmet_limits(each)]
            said += [text for each in versions if ours for text in notices(each, self.roads)]
            said += [text for each in versions if ours for text in self.undetected(each).notices()]
            said += [
                f"under one of its WAUT's programs it is left alone: {each}"
                for each in others
                if ours and isinstance(each, str) and each != lights.OFF
            ]
            if said:
                found[light.name] = list(dict.fromkeys(said))
        return found


def read_site(scenario: Scenario, detection_range: float | None = None, existing: bool = False) -> Site:
    """With `existing`, no detector may be added to the scenario's own."""
    roads = read_roads(scenario.net, internal_lanes=not scenario.flag("no-internal-links"))
    roads = replace(roads, detection_range=detection_range or roads.detection_range)
    if existing:
        roads = replace(roads, installed=find_installed(scenario, roads))
    return Site(scenario, roads, read_programs(scenario), read_wauts(scenario))

"""What a loop is made from: who runs which lights, and what they are equipped with."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from adapters.files.scenario import Scenario
from adapters.network import build_network
from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout, lay_out
from adapters.sensing.detectors import detectors_of, write_detectors
from adapters.sensing.existing.posts import find_posts
from adapters.sensing.roads import Roads
from adapters.sensing.spans import ApproachSpans, ExitLanes, find_exit_lanes
from adapters.sensing.zones import REACH
from adapters.signals.cabinet.cabinet import Repertoire
from adapters.signals.lights import Light
from adapters.signals.rules.limits import Limits
from adapters.site import Site, read_site
from controller.errors import GreensplitError
from controller.network import Network
from controller.policies.max_pressure import Pressure
from controller.solvers import Solver
from greensplit.agents.team import Trained
from greensplit.runs import catalogue
from greensplit.runs.records.journal import Journal
from greensplit.settings import Settings
from greensplit.settings.keys import suggestion


class Roster:
    """A controller, taken apart into its agents, if it has any, and whatever runs the `rest` of the lights."""

    def __init__(self, controller: object, settings: Settings) -> None:
        self.teams, self._settings = list[Trained](), settings
        while isinstance(controller, Trained):
            self.teams.insert(0, controller)  # The later has the word on a light that both have.
            controller = controller.others
        self.rest, self.programmed = controller, controller in catalogue.PROGRAMMED
        self.agents = {name for team in self.teams for name in team.lights}
        self.exit_links = controller in catalogue.WITH_EXIT_LINKS
        self.estimating = any(team.estimates or settings.loops_alone for team in self.teams)  # for the agents
        self.sparse = bool(self.teams) and self.programmed and not self.estimating  # Then no detector is placed.

    def in_loop(self, light: str) -> bool:
        return not self.programmed or light in self.agents

    def read_site(self, scenario: Scenario) -> Site:
        settings = self._settings
        existing = settings.sensing == "existing" and (bool(self.teams) or not self.programmed)
        site = read_site(scenario, settings.sensors.range, existing)
        if existing and not any(any(find_posts(light, site.roads).values()) for light in site.roads.junctions):
            raise GreensplitError(
                f'sensing = "existing", but no light of {scenario.name} has a detector within {REACH:g} m before it. '
                'Add induction loops or lane-area detectors to its additional files, or choose "zones" or "loops".'
            )
        return site

    def repertoires(self, site: Site) -> dict[str, Repertoire]:
        limits = self._limits(site)
        theirs = replace(site, roads=replace(site.roads, installed=None)) if self.programmed else site
        found = theirs.repertoires(limits, not self.programmed and self.rest not in catalogue.IN_ORDER)
        return found | {name: own for name, own in site.repertoires(limits).items() if name in self.agents}

    def settings_of_rest(self, site: Site) -> Settings:
        if not self.agents:
            return self._settings
        limits = self._limits(site)
        return self._settings.only(name for name in limits if limits[name].control and name not in self.agents)

    def write_detectors(self, site: Site, path: Path) -> Path:
        lights = list(filter(self.in_loop, site.candidates(self._limits(site))))
        return write_detectors(self.layout(lights, site.roads, self.exit_links), site.roads, site.scenario.step, path)

    def layout(self, lights: list[str], roads: Roads, exit_links: bool) -> Layout:
        return lay_out(lights, roads, loops_alone=self._settings.loops_alone, with_exit_links=exit_links)

    def _limits(self, site: Site) -> dict[str, Limits]:
        return self._settings.limits(site.roads.junctions)


def require_agents(agents: Collection[str], lights: list[Light], left: Mapping[str, str]) -> None:
    names = [light.name for light in lights]
    for name in sorted(set(agents).difference(names)):
        if name in left:
            raise GreensplitError(f"no agent can control light '{name}': {left[name]}. Choose another light.")
        raise GreensplitError(
            f"the network has no light '{name}'.{suggestion(name, names)} `greensplit inspect` lists them."
        )


@dataclass(frozen=True)
class Equipment:
    """Of some lights, under the programs that they run."""

    lights: list[Light]
    layout: Layout
    roads: Roads
    near: bool = False  # whether agents are told of the vehicles at the line

    @cached_property
    def network(self) -> Network:
        return build_network(self.lights, self.layout, self.roads)

    @cached_property
    def exits(self) -> ExitLanes:
        return find_exit_lanes(self.layout, self.roads)

    @cached_property
    def approaches(self) -> ApproachSpans:
        return ApproachSpans(self.layout, self.roads, self.near)


@dataclass
class Setup:
    """It lasts from one episode to the next, and keeps what is dear to work out."""

    site: Site
    repertoires: Mapping[str, Repertoire]
    controller: object
    settings: Settings
    journal: Journal = field(default_factory=Journal)
    solver: Solver | None = None
    private: bool = False  # whether no user's code, and no window, can reach the simulation
    pressure: Pressure | None = None
    _built: Equipment | None = None

    @cached_property
    def roster(self) -> Roster:
        return Roster(self.controller, self.settings)

    def equipment(self, sumo: Sumo, lights: list[Light]) -> Equipment:
        if not self._built or list(map(id, lights)) != list(map(id, self._built.lights)):
            layout, roads = self._loaded_layout(sumo, [light.name for light in lights])
            self._built = Equipment(lights, layout, roads, any(team.reads("near") for team in self.roster.teams))
        return self._built

    def _loaded_layout(self, sumo: Sumo, lights: list[str]) -> tuple[Layout, Roads]:
        """A detector file from version 0.2 has no closed lanes and counts each turn; one from 0.1 has no exit links."""
        loaded, exit_links = {*sumo.lanearea.getIDList(), *sumo.inductionloop.getIDList()}, self.roster.exit_links
        for today, with_exit_links in dict.fromkeys(((True, exit_links), (False, exit_links), (False, False))):
            roads = replace(self.site.roads, may_open=today, turn_loops=not today)
            layout = self.roster.layout(lights, roads, with_exit_links)
            if self.roster.sparse or loaded.issuperset(given["id"] for _, given in detectors_of(layout, roads)):
                return layout, roads
        raise GreensplitError(
            "SUMO has not loaded greensplit's detectors for this scenario. Start it with the plugin's `command()`, "
            "or add the file from `greensplit detectors`, made with the same --config, to its additional files."
        )

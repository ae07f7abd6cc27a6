"""Trial runs, by which a rival chooses among its settings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

from adapters.files import outputs, staging, xmlfiles
from adapters.files.results import read_trips
from adapters.process import install
from adapters.process.connection import Sumo, launch
from adapters.rivals import twins
from adapters.rivals.twins import Twins
from adapters.signals.clock import SLACK
from adapters.site import Site

SEEDS = (1_000_001, 1_000_002)  # far beyond any that a study reports
_RECORD = ("write-unfinished", "last-route", "sorted", "intended-depart")
_FINALISTS = 3

_Choice = TypeVar("_Choice")


def best_of(choices: Sequence[_Choice], delay: Callable[[_Choice, int], float | None]) -> _Choice:
    """All run on one seed, and the best few on a second. A run with no vehicles has no delay."""
    first = sorted((delay(choice, SEEDS[0]) or 0.0, k) for k, choice in enumerate(choices))
    return choices[min((own + (delay(choices[k], SEEDS[1]) or 0.0), k) for own, k in first[:_FINALISTS])[1]]


class Departure(NamedTuple):
    time: float  # when it was due
    kind: str  # its vehicle type
    edges: str


class Trials:
    def __init__(self, site: Site, folder: Path) -> None:
        self._site, self.folder = site, folder / "trials"
        self.folder.mkdir()
        self._options = outputs.comparable(staging.user_options(site.scenario, self.folder, isolate=True))
        self._tripinfo, self._programs = self.folder / "trial-tripinfo.xml", self.folder / "trial.add.xml"

    def delay(self, programs: Twins, seed: int = SEEDS[0]) -> float:
        """The mean delay under these programs, each in place of the one that it is the twin of."""
        twins.write_programs(programs, self._programs)
        options = {"seed": str(seed)}
        # In plain SUMO, a WAUT or a saved state would bring back the user's own programs.
        if "load-state" in self._options or any(light in self._site.wauts for light, _ in programs):
            with self._at_the_end(options):
                pass
        else:
            install.execute("sumo", ["-c", str(self._config(options, [], [self._programs]))])
        trips = read_trips(self._tripinfo)[0]
        return sum(trip.delay for trip in trips) / max(1, len(trips))

    def traffic(self, programs: Twins, routes: Path) -> tuple[list[Departure], list[Departure]]:
        """Those who got in under these programs, whose `routes` it writes, and those still waiting to at the end."""
        twins.write_programs(programs, self._programs)
        options = {f"vehroute-output.{option}": "true" for option in _RECORD}
        with self._at_the_end(options | {"vehroute-output": str(routes), "seed": str(SEEDS[0])}) as sumo:
            end, names = sumo.simulation.getTime(), sumo.simulation.getPendingVehicles()
            waiting = {name: (sumo.vehicle.getTypeID(name), " ".join(sumo.vehicle.getRoute(name))) for name in names}
        entered = [
            Departure(float(vehicle.attrib["depart"]), vehicle.get("type", ""), route.attrib["edges"])
            for vehicle in xmlfiles.elements(routes, {"vehicle"}, by_sumo=True)
            if vehicle.attrib["depart"][0].isdigit() and (route := vehicle.find(".//route")) is not None
        ]
        trips = read_trips(self._tripinfo)[0]
        return entered, [Departure(end - t.depart_delay, *waiting[t.name]) for t in trips if t.name in waiting]

    def _config(self, more: Mapping[str, str], first: list[Path], last: list[Path]) -> Path:
        options = staging.with_files(self._options, first, last)
        options |= {"tripinfo-output": str(self._tripinfo), "no-warnings": "true", **more}
        return staging.write_config(options, self.folder / "trial.sumocfg")

    @contextmanager
    def _at_the_end(self, options: Mapping[str, str]) -> Iterator[Sumo]:
        end, config = self._site.scenario.end, self._config(options, [self._programs], [])
        # In a process of its own: after sorted route output, libsumo crashes in the next run.
        with launch(config, self.folder / "trial.log", "traci") as sumo:
            substitution, clock = twins.Substitution(sumo, self._site, self._programs), sumo.simulation
            while clock.getMinExpectedNumber() > 0 if end is None else clock.getTime() + SLACK < end:
                substitution.step()
                sumo.simulationStep(0.0 if substitution.lights or end is None else end)
            yield sumo

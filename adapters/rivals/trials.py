"""Trial runs, by which a rival chooses among its settings."""

from collections.abc import Mapping
from pathlib import Path

from adapters.files import outputs, staging
from adapters.files.results import read_trips
from adapters.process import install
from adapters.process.connection import choose_backend, launch
from adapters.rivals import twins
from adapters.rivals.twins import Twins
from adapters.signals.clock import SLACK
from adapters.site import Site

SEEDS = (1_000_001, 1_000_002)  # far beyond any that a study reports


class Trials:
    def __init__(self, site: Site, folder: Path) -> None:
        self._site, self.folder = site, folder / "trials"
        self.folder.mkdir()
        self._options = outputs.comparable(staging.user_options(site.scenario, self.folder, isolate=True))

    def delay(self, programs: Twins, seed: int = SEEDS[0], more: Mapping[str, str] | None = None) -> float:
        """The mean delay under these programs. Of a light's several, it runs the last, or the one its WAUT picks."""
        tripinfo = self.folder / "trial-tripinfo.xml"
        file = twins.write_programs(programs, self.folder / "trial.add.xml")
        switched = any(light in self._site.wauts for light, _ in programs)
        options = staging.with_files(self._options, *(([file], []) if switched else ([], [file])))
        options |= {"tripinfo-output": str(tripinfo), "seed": str(seed), "no-warnings": "true", **(more or {})}
        config = staging.write_config(options, self.folder / "trial.sumocfg")
        if switched:
            self._substitute(config, file)
        else:
            install.execute("sumo", ["-c", str(config)])
        trips = read_trips(tripinfo)[0]
        return sum(trip.delay for trip in trips) / max(1, len(trips))

    def _substitute(self, config: Path, programs: Path) -> None:
        """In plain SUMO, a WAUT would go back to the user's own programs."""
        end = self._site.scenario.end
        with launch(config, self.folder / "trial.log", choose_backend(None)) as sumo:
            substitution, clock = twins.Substitution(sumo, self._site, programs), sumo.simulation
            while clock.getMinExpectedNumber() > 0 if end is None else clock.getTime() + SLACK < end:
                substitution.step()
                sumo.simulationStep()

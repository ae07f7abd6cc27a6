"""Trial runs in plain SUMO, by which a rival chooses among its settings."""

from collections.abc import Mapping
from pathlib import Path

from adapters.files import outputs, staging
from adapters.files.results import read_trips
from adapters.files.scenario import Scenario
from adapters.process import install
from adapters.rivals import twins
from adapters.rivals.twins import Twins

SEEDS = (1_000_001, 1_000_002)  # far beyond any that a study reports


class Trials:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.folder = folder / "trials"
        self.folder.mkdir()
        self._options = outputs.comparable(staging.user_options(scenario, self.folder, isolate=True))

    def delay(self, programs: Twins, seed: int = SEEDS[0], more: Mapping[str, str] | None = None) -> float:
        """The mean delay under these programs. Of a light's several, it runs the last."""
        tripinfo = self.folder / "trial-tripinfo.xml"
        options = staging.with_files(self._options, [], [twins.write_programs(programs, self.folder / "trial.add.xml")])
        options |= {"tripinfo-output": str(tripinfo), "seed": str(seed), "no-warnings": "true", **(more or {})}
        install.execute("sumo", ["-c", str(staging.write_config(options, self.folder / "trial.sumocfg"))])
        trips = read_trips(tripinfo)[0]
        return sum(trip.delay for trip in trips) / max(1, len(trips))

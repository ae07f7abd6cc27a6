"""What one run is asked to do."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adapters.files.scenario import Scenario
from controller.errors import GreensplitError
from controller.policies.max_pressure import Pressure
from greensplit.runs import catalogue
from greensplit.runs.provenance import describe
from greensplit.settings import Settings


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    out: Path
    controller: Any = catalogue.DEFAULT  # a `catalogue.Choice`; while it is simulated, a name or the user's object
    seed: int | None = None  # the scenario's own, if None
    settings: Settings = field(default_factory=Settings)
    backend: str | None = None
    gui: bool = False
    emissions: bool = False
    details: bool = False  # also record queues over time, and time lost on each edge
    tracks: bool = False  # also record a few minutes of trajectories
    by_approach: bool = True  # measure each approach and movement
    replay: bool = False  # also record what a replay needs
    warm_up: float = 0.0  # s from the start; the vehicles due in it are left out of the measures
    isolate: bool = False  # keep the user's own outputs inside the run's folder
    dump: Collection[int] = ()  # the solves whose problems are saved
    plans: Path | None = None  # where to keep a tuned rival's choice for the other seeds
    pressure: Pressure | None = None  # for `max-pressure-tuned`; trial runs choose it, if None

    def __post_init__(self) -> None:
        if self.warm_up and (end := self.scenario.end) is not None and self.start >= end:
            raise GreensplitError(
                f"a warm-up of {self.warm_up:g} s leaves nothing to measure: {self.scenario.name} lasts "
                f"{end - self.scenario.begin:g} s. Give fewer seconds, counted from the scenario's start."
            )

    @property
    def start(self) -> float:
        """Of what is measured."""
        return self.scenario.begin + self.warm_up


def recipe(job: Job) -> dict[str, Any]:
    """With the controller and the seed, this fixes a run's results."""
    warm_up = {"warm_up": job.warm_up} if job.warm_up else {}
    return describe(job.scenario, job.controller, job.settings) | {"emissions": job.emissions} | warm_up

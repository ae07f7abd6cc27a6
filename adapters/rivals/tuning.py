"""The `actuated-tuned` rival: SUMO's actuation, under the best of a few ordinary settings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.rivals import twins
from adapters.rivals.trials import Trials, best_of
from adapters.rivals.twins import Twins
from adapters.signals.programs import Program
from adapters.signals.rules.limits import Limits
from adapters.site import Site

_STREET_SPEED = 10.0  # m/s, for the length of a NEMA detector


@dataclass(frozen=True)
class Gaps:
    detector: float  # s of driving from the loop to the stop line
    headway: float  # s without a vehicle that end a green

    def applied_to(self, program: Program) -> Program:
        if program.kind == "NEMA":
            phases = tuple(replace(p, details={**p.details, "vehext": f"{self.headway:g}"}) for p in program.phases)
            lengths = ("detector-length", "detector-length-leftTurnLane")
            parameters = dict.fromkeys(lengths, f"{self.detector * _STREET_SPEED:g}")
            return replace(program, phases=phases, parameters={**program.parameters, **parameters})
        parameters = {"detector-gap": f"{self.detector:g}", "max-gap": f"{self.headway:g}"}
        return replace(program, parameters={**program.parameters, **parameters})


SETTINGS = (Gaps(1, 3), Gaps(2, 2), Gaps(1, 2), Gaps(3, 2))


def tuned_programs(site: Site, limits: Mapping[str, Limits], folder: Path) -> Twins:
    """The best of the user's own parameters and `SETTINGS`."""
    own = twins.twins_for(site, limits, "actuated")
    if not own:
        return own
    choices = [own, *({key: gaps.applied_to(program) for key, program in own.items()} for gaps in SETTINGS)]
    return best_of(choices, Trials(site, folder).delay)

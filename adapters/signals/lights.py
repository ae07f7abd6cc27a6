"""Decides which lights can be controlled, and under which limits."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from adapters.sensing.roads import Junction
from adapters.signals.changes import Change, all_changes
from adapters.signals.programs import Program
from adapters.signals.stages import Cycle, Stage, read_cycle
from controller.errors import GreensplitError

MAX_WAIT = 120.0  # s, or the program's cycle if that is longer
_LONGEST_WAIT = 240.0  # s. Some programs have cycles of hours, meant for switching by hand.

ALL_OFF = "switched off by tls.all-off"
ONE_STAGE = "its program has fewer than two stages, so there is no green to share"
NOT_CHOSEN = "not chosen in the settings"


@dataclass(frozen=True)
class Limits:
    """A user's choices for one light. They can tighten the program's limits, never loosen them."""

    control: bool = True
    min_green: float | None = None
    max_green: float | None = None
    max_wait: float | None = None
    skip_stages: bool = True


@dataclass(frozen=True)
class Light:
    cycle: Cycle
    changes: list[dict[int, Change]]  # from each stage, to each that may follow it
    wait_limit: float  # s

    @property
    def name(self) -> str:
        return self.cycle.program.light

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.cycle.stages


def obstacle(program: Program | None, junction: Junction) -> str | None:
    """Why this light's phases cannot be read as a sequence, if they cannot."""
    if any(kind.startswith("rail") for kind in junction.kinds):
        return "a rail signal or level crossing"
    if program is None:
        return "it runs a program that was set through TraCI or a saved state, not by the scenario's files"
    if program.kind == "off" or program.name == "off":
        return "switched off"
    if program.kind == "NEMA":
        return "a NEMA controller, whose phases are ring movements, not a sequence"
    if not program.phases or any(len(p.state) <= max(junction.indices, default=0) for p in program.phases):
        return "its program has fewer signals than the junction has links"
    if all(set(phase.state) <= set("oO") for phase in program.phases):
        return "switched off"
    return None


def prepare(program: Program | None, junction: Junction, limits: Limits, skipping: bool = True) -> Light | str:
    """The light ready for control, or the reason to leave it alone."""
    if reason := obstacle(program, junction):
        return reason
    assert program
    if not limits.control:
        return NOT_CHOSEN
    cycle = read_cycle(program, junction)
    if len(cycle.stages) < 2:
        return ONE_STAGE
    cycle = replace(cycle, stages=tuple(_limited(stage, limits) for stage in cycle.stages))
    allowed = max(MAX_WAIT, cycle.length)
    shortest = sum(stage.minimum + stage.change_time for stage in cycle.stages)
    if shortest - min(stage.minimum for stage in cycle.stages) > allowed:
        return f"its minimum greens keep a road waiting for more than {allowed:g} s"
    wait_limit = max(shortest, min(allowed, limits.max_wait or _LONGEST_WAIT))
    return Light(cycle, all_changes(cycle, skipping and limits.skip_stages), min(wait_limit, allowed))


def _limited(stage: Stage, limits: Limits) -> Stage:
    maximum = stage.maximum
    if limits.max_green is not None:
        maximum = min(maximum, limits.max_green) if stage.capped else limits.max_green
    wanted = limits.min_green or 0.0
    minimum = max(stage.minimum, min(wanted, stage.maximum) if stage.capped else wanted)
    return replace(stage, minimum=minimum, maximum=max(minimum, maximum))


def require_some(controlled: Collection[Light], left: Mapping[str, str]) -> None:
    """Refuse a scenario with nothing to control, unless its lights are meant to have no choice to make."""
    if controlled or {ALL_OFF, ONE_STAGE} & set(left.values()):
        return
    if not left:
        raise GreensplitError("the network has no traffic lights. Add some with netconvert --tls.guess, or in netedit.")
    raise GreensplitError(
        f"no traffic light can be controlled: {reasons(left)}. Give one an ordinary program, and choose it."
    )


def reasons(left: Mapping[str, str]) -> str:
    """The lights left alone, grouped by cause."""
    groups = {reason: [name for name in left if left[name] == reason] for reason in dict.fromkeys(left.values())}
    return "; ".join(
        f"{', '.join(names[:5])}{f' and {len(names) - 5} more' if len(names) > 5 else ''} ({reason})"
        for reason, names in groups.items()
    )

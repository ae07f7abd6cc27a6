"""The user's rules that a rival which SUMO runs cannot keep."""

from adapters.signals.lights import Light
from adapters.signals.rules.limits import recalled

_ACTUATED = ("actuated", "actuated-tuned")


def unkept_rules(light: Light, rival: str) -> list[str]:
    """By their keys."""
    limits, program = light.limits, light.cycle.program
    keys = ["max_wait"]
    if rival == "native":
        keys += ["min_green", "max_green", "sequence", "min_cycle", "max_cycle", "cycle", "group", "walk"]
        keys += ["walking_speed", "stage", "phase"]
    elif rival in _ACTUATED and program.kind == "NEMA":
        keys += ["min_cycle"]  # It leaves out phases.
    elif rival in _ACTUATED and any(len(phase.next) > 1 for phase in program.phases):
        keys += ["sequence", "min_cycle", "max_cycle", *["stage"] * bool(recalled(limits.stage))]
    return [key for key in keys if (limits.ordered if key == "sequence" else getattr(limits, key))]

"""The controllers by name."""

from collections.abc import Callable
from dataclasses import dataclass

from adapters.signals.lights import Light
from controller.arrays import Bools
from controller.errors import GreensplitError
from controller.network import Network
from controller.planning.channel import Channel
from controller.planning.cycles.constant import ConstantCycle
from controller.planning.gating.gates import Gates
from controller.planning.planner import Planner, Recorder, StoragePlanner
from controller.policies.base import Policy
from controller.policies.cycle import PerCycle
from controller.policies.max_pressure import MaxPressure, Pressure
from controller.solvers import Solver, make_solver
from greensplit.custom import Custom, load_class
from greensplit.settings import Settings, suggestion

DEFAULT = "adaptive"
LOOKING_AHEAD = ("adaptive", "look-ahead", "local")
TUNED_PROGRAMS, TUNED_PRESSURE = ("webster", "actuated-tuned"), "max-pressure-tuned"
TUNED = (*TUNED_PROGRAMS, TUNED_PRESSURE)  # Trial runs choose their settings.
WITH_EXIT_LINKS = (*LOOKING_AHEAD, "cycle", "local-cycle", TUNED_PRESSURE)
CLOSED_LOOP = (*LOOKING_AHEAD, "cycle", "local-cycle", "paper", "max-pressure", TUNED_PRESSURE)
PROGRAMMED = ("native", "fixed", "actuated", "delay-based", *TUNED_PROGRAMS)  # SUMO runs these by itself.
IN_ORDER = ("cycle", "local-cycle", "paper")

TOLERANCE = 5.0  # The stop test is cautious: at this setting, flows end well within a vehicle of the optimum.
MAX_ROUNDS = 2000
_PAPER_ROUNDS = 100_000


@dataclass(frozen=True)
class Parts:
    """What a controller is built from."""

    network: Network
    lights: list[Light]
    settings: Settings
    closed: Callable[[], Bools]
    record: Recorder
    solver: Solver | None = None  # in place of the usual one
    pressure: Pressure | None = None


def check_controller(name: str) -> None:
    if ":" in name:
        load_class(name)
    elif name not in (known := CLOSED_LOOP + PROGRAMMED):
        raise GreensplitError(
            f"unknown controller '{name}'.{suggestion(name, known)} "
            f"Choose from {', '.join(known)}, or name your own as module:Class."
        )


def build_controller(choice: object, parts: Parts) -> Policy:
    """`choice` is a name, `module:Class`, or a user's own controller."""
    network, settings = parts.network, parts.settings
    channel = Channel(network, between_lights=choice not in ("local", "local-cycle"))
    match choice:
        case "adaptive" | "look-ahead" | "local":
            from controller.planning.ahead.lookahead import LookAhead  # Only these need wait for Numba to load.
            from controller.policies.adaptive import Adaptive

            solves = None
            if choice == "adaptive":
                planner = _planner(parts)
                solves = StoragePlanner(network, planner), Gates(network, planner, channel)
            return Adaptive(network, LookAhead(network, channel), solves, parts.record)
        case "cycle" | "local-cycle":
            from controller.planning.cycles.timetable import Timetable

            timetable = Timetable(network, _planner(parts), channel)
            return PerCycle(network, timetable, parts.record)
        case "paper":
            solver = make_solver("paper-distributed", max_rounds=settings.max_rounds or _PAPER_ROUNDS)
            planner = Planner(solver, parts.closed)
            constant = ConstantCycle(network, planner, settings.paper_cycle, settings.paper_cost)
            return PerCycle(network, constant, parts.record)
        case "max-pressure" | "max-pressure-tuned":
            return MaxPressure(network, parts.pressure or Pressure())
    return Custom(choice, network, parts.lights)


def _planner(parts: Parts) -> Planner:
    rounds = parts.settings.max_rounds or MAX_ROUNDS
    return Planner(parts.solver or make_solver("primal-dual", tolerance=TOLERANCE, max_rounds=rounds), parts.closed)

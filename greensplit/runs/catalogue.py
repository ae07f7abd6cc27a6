"""The controllers by name."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from adapters.signals.lights import Light
from controller.arrays import Bools
from controller.errors import GreensplitError
from controller.network import Network
from controller.planning.channel import Channel
from controller.planning.cycles.constant import ConstantCycle
from controller.planning.planner import LEAST_ROUNDS, REPLAN, Planner, Recorder, StoragePlanner
from controller.policies.base import Policy
from controller.policies.cycle import PerCycle
from controller.policies.fallback import Fallback
from controller.policies.max_pressure import MaxPressure, Pressure
from controller.solvers import Solver, make_solver
from greensplit.runs.own.controller import OwnController, own_controller
from greensplit.settings import Settings
from greensplit.settings.keys import suggestion

DEFAULT = "adaptive"
LOOKING_AHEAD = ("adaptive", "look-ahead", "local")
TUNED_PROGRAMS, TUNED_PRESSURE = ("webster", "actuated-tuned"), "max-pressure-tuned"
TUNED = (*TUNED_PROGRAMS, TUNED_PRESSURE)  # Trial runs choose their settings.
WITH_EXIT_LINKS = (*LOOKING_AHEAD, "cycle", "local-cycle", TUNED_PRESSURE)
CLOSED_LOOP = (*LOOKING_AHEAD, "cycle", "local-cycle", "paper", "max-pressure", TUNED_PRESSURE)
PROGRAMMED = ("native", "fixed", "actuated", "delay-based", *TUNED_PROGRAMS)  # SUMO runs these by itself.
IN_ORDER = ("cycle", "local-cycle", "paper")
PLANNED = (*IN_ORDER, "fixed", "webster")  # These can keep a fixed cycle.

TOLERANCE = 5.0  # The stop test is cautious: at this setting, flows end well within a vehicle of the optimum.
MAX_ROUNDS = 2000
_PAPER_ROUNDS = 100_000
_WAVE_ROUNDS, _REVIEW = 20, 120.0  # the exchanges that lights need to agree on offsets, and the s that they have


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
    seed: int = 0  # for the messages that are lost


Choice = str | OwnController  # Text is the name of one of ours, or of a rival.


def is_plan_file(given: object) -> bool:
    named = isinstance(given, str) and given.lower().endswith((".xml", ".xml.gz"))
    return named or isinstance(given, os.PathLike)


def read_competitor(given: object) -> Choice:
    """In a study, that may be the path of a plan file."""
    if isinstance(given, str | os.PathLike) and is_plan_file(given):
        if not is_plan_file(path := os.fsdecode(given)):
            raise GreensplitError(f"{path} is no plan file. Give one whose name ends in .xml.")
        return path
    return read_choice(given)


def read_choice(given: object) -> Choice:
    if isinstance(given, OwnController):
        return given
    if is_plan_file(given):
        raise GreensplitError(
            f"{given} is a plan file, which only `compare` takes as a controller. "
            "Here, choose native, and add the file to SUMO's options with +a."
        )
    if not isinstance(given, str) or ":" in given.partition("(")[0]:
        return own_controller(given)
    if given not in (known := CLOSED_LOOP + PROGRAMMED):
        if (name := given.partition("(")[0].strip()) in known and "(" in given:
            raise GreensplitError(f"{name} takes no parameters. Give it settings, with --config.")
        raise GreensplitError(
            f"unknown controller '{given}'.{suggestion(given, known)} "
            f"Choose from {', '.join(known)}, or name your own as module:Class."
        )
    return str(given)


def check_controller(given: object) -> Choice:
    if isinstance(choice := read_choice(given), OwnController) and not choice.packed:
        choice.check()
    return choice


def build_controller(choice: str, parts: Parts) -> Policy:
    """`choice` is one of `CLOSED_LOOP`."""
    network, settings = parts.network, parts.settings
    together = choice not in ("local", "local-cycle")
    match choice:
        case "adaptive" | "look-ahead" | "local":
            from controller.planning.ahead.lookahead import LookAhead  # Only these need wait for Numba to load.
            from controller.planning.gating.gates import Gates
            from controller.policies.adaptive import Adaptive

            solves = None
            if choice == "adaptive":
                planner, solving = _planner(parts, together)
                solves = StoragePlanner(network, planner, solving), Gates(network, planner, solving)
            channel = Channel(network, together, settings.messages, parts.seed)
            return Fallback(network, Adaptive(network, LookAhead(network, channel), solves, parts.record))
        case "cycle" | "local-cycle":
            from controller.planning.cycles.timetable import Timetable

            waves = Channel(network, together and settings.messages.rounds(MAX_ROUNDS, _REVIEW) >= _WAVE_ROUNDS)
            timetable = Timetable(network, *_planner(parts, together), waves)
            return Fallback(network, PerCycle(network, timetable, parts.record))
        case "paper":
            rounds = settings.messages.rounds(settings.max_rounds or _PAPER_ROUNDS, settings.paper_cycle)
            solver = make_solver("paper-distributed", max_rounds=max(1, rounds))
            planner = Planner(solver, parts.closed)
            constant = ConstantCycle(network, planner, settings.paper_cycle, settings.paper_cost)
            return PerCycle(network, constant, parts.record)
    return MaxPressure(network, parts.pressure or Pressure())


def solves_together(settings: Settings) -> bool:
    """Whether messages are quick and sure enough. If not, each light solves its own roads, which takes none."""
    return settings.messages.rounds(MAX_ROUNDS, REPLAN) >= LEAST_ROUNDS


def _planner(parts: Parts, together: bool) -> tuple[Planner, Channel]:
    rounds = parts.settings.max_rounds or MAX_ROUNDS
    if together := together and solves_together(parts.settings):
        rounds = max(1, parts.settings.messages.rounds(rounds, REPLAN))
    solver = parts.solver or make_solver("primal-dual", tolerance=TOLERANCE, max_rounds=rounds)
    return Planner(solver, parts.closed), Channel(parts.network, together)

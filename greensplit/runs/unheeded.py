"""Says which settings, and which of SUMO's options, have no effect."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from adapters.files import outputs
from adapters.files.scenario import Scenario
from adapters.signals.lights import reasons
from adapters.signals.rules.limits import Limits
from controller.equipment import Sensors
from controller.errors import warn
from greensplit.runs import catalogue
from greensplit.settings import Settings

_SOLVING = ("adaptive", "cycle", "local-cycle", "paper")
_TALKING = ("adaptive", "look-ahead", "cycle", "paper")
_SELF_SENSING = ("actuated", "actuated-tuned", "delay-based")


def warn_of_unheeded(settings: Settings, controllers: Sequence[object], scenarios: Sequence[Scenario] = ()) -> None:
    """A limit is named if any controller ignores it, which makes a study unequal. Others, only if all do."""
    names = list(dict.fromkeys(each if isinstance(each, str) else "your controller" for each in controllers))
    for choice in map(catalogue.check_controller, controllers):
        if not isinstance(choice, str) and choice.beside not in ("", *names):
            names.append(choice.beside)
    for key, heeds, fix in _limits(settings):
        if ignoring := [name for name in names if not heeds(name)]:
            warn(f"{key} has no effect under {', '.join(ignoring)}. {fix}")
    for key, heeds, fix in _methods(settings):
        if not any(map(heeds, names)):
            warn(f"{key} has no effect under {', '.join(names)}. Remove it, or choose {fix}.")
    for key in ("cycle", "group"):
        stated = any(getattr(limits, key) for limits in (settings.defaults, *settings.lights.values()))
        if stated and not {*names} & {*catalogue.PLANNED}:
            warn(f"{key} has no effect under {', '.join(names)}. It is for plans: those of cycle, or of export.")
    if settings.sensing == "loops" and settings.sensors.noise:
        warn('noise has no effect on loops, which only count. Remove it, or sensing = "loops".')
    if not catalogue.solves_together(settings) and {"adaptive", "cycle"} & {*names}:
        warn("[messages] allow too few exchanges for a solve between lights. Each light solves its own roads instead.")
    for text in (text for scenario in scenarios for text in outputs.ignored(scenario.options)):
        warn(text)


def warn_of_notices(notices: Mapping[str, Sequence[str]]) -> None:
    """A line for each, with the lights that it is about."""
    for notice in dict.fromkeys(text for texts in notices.values() for text in texts):
        warn(f"{reasons({light: notice for light, texts in notices.items() if notice in texts})}.")


_Use = tuple[str, Callable[[str], bool], str]  # a key that is set, whether a controller heeds it, and the fix


def _guarded(name: str) -> bool:
    return name not in catalogue.PROGRAMMED


def _limits(settings: Settings) -> Iterator[_Use]:
    every: list[Limits] = [settings.defaults, *settings.lights.values()]
    for key in ("min_green", "max_green", "min_cycle", "max_cycle", "walk", "walking_speed", "stage", "phase"):
        if any(getattr(limits, key) for limits in every):
            yield key, "native".__ne__, "That runs your programs as they are; fixed and actuated keep the limit."
    if any(limits.max_wait for limits in every):
        yield "max_wait", _guarded, "SUMO times those lights itself; bound their waits with max_green."
    if settings.sensors != Sensors():
        yield (
            "[sensors]",
            lambda name: name not in _SELF_SENSING,
            "SUMO's own detectors are perfect, so allow for that.",
        )


def _methods(settings: Settings) -> Iterator[_Use]:
    usual = Settings()
    for key, heeds, fix in (
        ("paper_cost", "paper".__eq__, "the controller paper"),
        ("paper_cycle", "paper".__eq__, "the controller paper"),
        ("max_rounds", _SOLVING.__contains__, "adaptive, cycle or paper"),
        ("priority", catalogue.LOOKING_AHEAD.__contains__, "adaptive"),
        ("sensing", _guarded, "a controller that reads greensplit's detectors"),
        ("sensors", lambda name: _guarded(name) or name in _SELF_SENSING, "a controller that reads detectors"),
        ("messages", _TALKING.__contains__, "adaptive, look-ahead or cycle"),
    ):
        if getattr(settings, key) != getattr(usual, key):
            yield key, heeds, fix

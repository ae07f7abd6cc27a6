"""A day's plans as one additional file, with safe changes from each to the next."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from adapters.files import xmlfiles
from adapters.signals.programs import Program
from greensplit.retiming.timings.frames import Frame, Plan, Setting
from greensplit.retiming.timings.programs import program_of

FORMAT = 1
_NAME = "retimed"
_LEEWAY = 5  # s by which a transition's cycle may leave a fixed one
_STRETCH = 0.25  # of a cycle: the most that a transition adds to each, or takes from it


class Day(NamedTuple):
    switches: tuple[float, ...]  # when each period but the first begins
    plans: tuple[Plan, ...]  # by period


class Spell(NamedTuple):
    """A program of one light, and when it takes over."""

    start: float
    program: Program
    period: int | None  # None for a cycle of a transition


def spells(frame: Frame, settings: Sequence[Setting], switches: Sequence[float], taken: Sequence[str]) -> list[Spell]:
    """SUMO switches programs with no regard for what they show, and runs them all along, unseen.

    So each switch falls where both programs are about to end the main green, and each cycle of a transition is a
    program of its own. `taken` are the names of the light's own programs.
    """
    stems = (_NAME if number == 1 else f"{_NAME}{number}" for number in count(1))
    stem = next(each for each in stems if not any(name.partition("-")[0] == each for name in taken))
    names = [f"{stem}-{k + 1}" for k in range(len(settings))] if switches else [stem]
    found = [Spell(-math.inf, program_of(frame, settings[0], names[0]), 0)]
    for period, switch in enumerate(switches, 1):
        old, new = settings[period - 1], settings[period]
        now = _next_handover(frame, old, math.ceil(max(switch, found[-1].start + 1)))
        for number, splits in enumerate(_transition(frame, new, now), 1):
            setting = Setting(splits, now - _handover(frame, splits))
            found.append(Spell(now, program_of(frame, setting, f"{names[period]}-transition-{number}"), None))
            now += frame.cycle(splits)
        found.append(Spell(now, program_of(frame, new, names[period]), period))
    return found


def _handover(frame: Frame, splits: Sequence[int]) -> int:
    """From the cycle's zero to the last second in which the main green is sure to be shown."""
    starts = frame.starts(splits)
    return math.floor(min(starts[k] + splits[k] - frame.order.turns[k].clearance for k in frame.mains)) - 1


def _next_handover(frame: Frame, setting: Setting, time: int) -> int:
    return time + (setting.zero + _handover(frame, setting.splits) - time) % frame.cycle(setting.splits)


def _transition(frame: Frame, new: Setting, now: int) -> Iterator[tuple[int, ...]]:
    """The splits of the fewest cycles that bring the light in step, each a little longer or a little shorter."""
    cycle, late = frame.cycle(new.splits), _next_handover(frame, new, now) - now
    if not late:
        return
    lawful = frame.cycles if len(frame.cycles) > 1 else frame.possible_cycles
    reach = round(_STRETCH * cycle) if len(frame.cycles) > 1 else _LEEWAY
    ways = [(late, min(reach, lawful[-1] - cycle)), (late - cycle, min(reach, cycle - lawful[0]))]
    # A light with only one possible cycle has to hold its main green for the difference.
    laps, change = min(((math.ceil(abs(change) / room), change) for change, room in ways if room), default=(1, late))
    for lap in range(laps):
        length = cycle + (change * (lap + 1)) // laps - (change * lap) // laps
        splits = list(frame.filled(new.splits, length))
        for main in {*frame.mains}:
            splits[main] += length - frame.cycle(frame.filled(new.splits, length))
        yield tuple(splits)


def spells_by_light(frames: Sequence[Frame], day: Day, taken: dict[str, dict[str, Program]]) -> dict[str, list[Spell]]:
    """But for the lights that keep their programs."""
    found = {}
    for frame, own in zip(frames, zip(*day.plans, strict=True), strict=True):
        if settings := [setting for setting in own if setting]:
            found[frame.name] = spells(frame, settings, day.switches, list(taken[frame.name]))
    return found


def write_plan(by_light: dict[str, list[Spell]], path: Path, remark: str = "") -> Path:
    root = ET.Element("additional")
    root.append(ET.Comment(f" From greensplit retime, format {FORMAT}. {remark}".rstrip() + " "))
    for light, (first, *later) in by_light.items():
        root.extend(spell.program.to_xml() for spell in (*later, first))
        if later:
            waut = ET.SubElement(root, "WAUT", id=f"{first.program.name}-{light}", refTime="0")
            waut.set("startProg", first.program.name)
            for spell in later:
                ET.SubElement(waut, "wautSwitch", time=f"{spell.start:.0f}", to=spell.program.name)
            ET.SubElement(root, "wautJunction", wautID=waut.attrib["id"], junctionID=light)
    return xmlfiles.write(root, path)

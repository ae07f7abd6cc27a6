"""SUMO's log of the signal states: asking for it, and reading it."""

import re
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from adapters.files import xmlfiles

Log = list[tuple[float, str]]  # each new state, with the time it appeared
_ENTRY = re.compile(r'<tlsState time="([^"]*)" id="(.*?)" programID="(.*?)" phase="-?\d+" state="(\w*)"')


class Entry(NamedTuple):
    time: float
    state: str
    program: str


def write_log_request(lights: Sequence[str], log_name: str, path: Path) -> Path:
    root = ET.Element("additional")
    for light in lights:
        ET.SubElement(root, "timedEvent", type="SaveTLSSwitchStates", source=light, dest=log_name)
    return xmlfiles.write(root, path)


def read_entries(path: Path) -> dict[str, list[Entry]]:
    """By light. SUMO writes the IDs here as they are, so the file need not be XML."""
    with xmlfiles.opened(path) as stream:
        text = stream.read().decode()
        if "</tlsStates>" not in text[-100:] and "<tlsStates" in text:
            raise ValueError("it is cut short")
    entries = defaultdict(list)
    for time, light, program, state in _ENTRY.findall(text):
        entries[light].append(Entry(xmlfiles.seconds(time), state, program))
    return entries


def states_of(entries: Sequence[Entry]) -> Log:
    log: Log = []
    for time, state, _ in entries:
        if log and log[-1][0] == time:
            log.pop()
        if not log or log[-1][1] != state:
            log.append((time, state))
    return log


def read_log(path: Path) -> dict[str, Log]:
    return defaultdict(list, {light: states_of(entries) for light, entries in read_entries(path).items()})

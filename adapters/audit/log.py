"""SUMO's log of the signal states: asking for it, and reading it."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from adapters.files import xmlfiles

Log = list[tuple[float, str]]  # each new state, with the time it appeared


def write_log_request(lights: Sequence[str], log_name: str, path: Path) -> Path:
    root = ET.Element("additional")
    for light in lights:
        ET.SubElement(root, "timedEvent", type="SaveTLSSwitchStates", source=light, dest=log_name)
    return xmlfiles.write(root, path)


def read_log(path: Path) -> dict[str, Log]:
    logs: dict[str, Log] = defaultdict(list)
    for element in xmlfiles.elements(path, {"tlsState"}):
        log, time, state = (
            logs[element.attrib["id"]],
            xmlfiles.seconds(element.attrib["time"]),
            element.attrib["state"],
        )
        if log and log[-1][0] == time:
            log.pop()
        if not log or log[-1][1] != state:
            log.append((time, state))
    return logs

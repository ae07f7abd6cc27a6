"""Finds the files that SUMO's additional and route files name."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

STREAMS = ("stdout", "stderr", "-", "NUL", "nul", "/dev/null")

_OUTPUT_ATTRIBUTES = {
    **dict.fromkeys(
        (
            *("inductionLoop", "e1Detector", "instantInductionLoop", "laneAreaDetector", "e2Detector"),
            *("entryExitDetector", "e3Detector", "edgeData", "laneData", "routeProbe", "vTypeProbe"),
        ),
        "file",
    ),
    "timedEvent": "dest",
    "calibrator": "output",
}
_OUTPUT_PARAMETERS = ("file", "device.ssm.file", "device.toc.file")
_INPUT_ATTRIBUTES = ("file", "href", "edgesFile", "imgFile", "osgFile")


def table_format(path: Path) -> str:
    """The format that SUMO takes from the name, unless that is XML."""
    ending = path.name.removesuffix(".gz").rpartition(".")[2]
    return ending if ending in ("csv", "parquet") else ""


def references(root: ET.Element) -> Iterator[tuple[ET.Element, str, bool]]:
    """Each element and attribute that names a file, and whether SUMO writes that file."""
    for element in root.iter():
        is_parameter = element.tag == "param" and element.get("key") in _OUTPUT_PARAMETERS
        output = "value" if is_parameter else _OUTPUT_ATTRIBUTES.get(element.tag)
        for attribute, name in element.items():
            if attribute in (output, *_INPUT_ATTRIBUTES) and name and name not in STREAMS:
                yield element, attribute, attribute == output

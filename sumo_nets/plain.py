"""Writes the plain XML files that SUMO's programs take."""

import xml.etree.ElementTree as ET
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

Tool = Callable[[str, Sequence[str], Path], object]  # Runs a SUMO program, with arguments, in a folder.


def write(tag: str, children: list[tuple[str, dict[str, str]]], path: Path) -> Path:
    root = ET.Element(tag)
    root.extend(ET.Element(*child) for child in children)
    return save(root, path)


def save(root: ET.Element, path: Path) -> Path:
    ET.indent(root)
    ET.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def write_config(values: Mapping[str, str], path: Path) -> Path:
    return write("configuration", [(option, {"value": value}) for option, value in values.items()], path)

"""Writes the configuration that SUMO really runs: the user's, plus our files. The user's files stay as they are."""

import os
import re
import time
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from pathlib import Path

from adapters.files import xmlfiles
from adapters.files.references import STREAMS, references, table_format
from adapters.files.scenario import Scenario, is_input, is_output
from controller.errors import GreensplitError


class _Outputs:
    """Decides where each of the user's own outputs goes: where they asked, or into `folder`."""

    def __init__(self, scenario: Scenario, folder: Path, isolate: bool, renamed: dict[Path, Path] | None) -> None:
        self._format, self._renamed = scenario.options.get("output.format", "xml"), renamed
        stamp = time.strftime("%Y-%m-%d-%H-%M-%S")
        self._prefix = scenario.options.get("output-prefix", "").replace("TIME", stamp)
        self._suffix = scenario.options.get("output-suffix", "").replace("TIME", stamp)
        self._folder = folder
        self._isolate = isolate
        self._moved: dict[Path, Path] = {}

    def place_table(self, name: str, base: Path = Path()) -> str:
        """`output.format` would apply to our outputs too, so the user's get it from an ending, for a while."""
        path = Path(placed := self.place(name, base))
        if self._renamed is None or self._format == "xml" or placed in (*STREAMS, "") or table_format(path):
            return placed
        packed = ".gz" * (path.suffix == ".gz" and self._format == "csv")
        self._renamed[interim := path.with_name(f"{path.name}.greensplit.{self._format}{packed}")] = path
        return str(interim)

    def place(self, name: str, base: Path = Path()) -> str:
        if name in STREAMS or not name:
            return name
        path = base / name
        stem, dot, extension = path.name.partition(".")
        path = Path(f"{path.parent}/{self._prefix}{stem}{self._suffix}{dot}{extension}")
        if not self._isolate and not _read_only(path.parent):
            return str(path)
        if path not in self._moved:
            taken = self._folder / path.name in self._moved.values()
            self._moved[path] = self._folder / (f"{len(self._moved)}-{path.name}" if taken else path.name)
            self._folder.mkdir(exist_ok=True)
        return str(self._moved[path])


def _read_only(folder: Path) -> bool:
    return folder.is_dir() and not (os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222)


def user_options(
    scenario: Scenario, folder: Path, *, isolate: bool, renamed: dict[Path, Path] | None = None
) -> dict[str, str]:
    """The scenario's options, with every output placed. A prefix is applied here, so it spares our files.

    `renamed` is filled with the outputs that are to get their own names after the run.
    """
    outputs = _Outputs(scenario, folder / "outputs", isolate, renamed)

    def placed(option: str, value: str) -> str:
        place = outputs.place if option.startswith("save-state") or option.endswith("log") else outputs.place_table
        return ",".join(map(place, value.split(",")))

    options = {
        option: placed(option, value) if is_output(option) else value
        for option, value in scenario.options.items()
        if option not in ("output-prefix", "output-suffix")
    }
    copies: list[Path] = []
    files = [_redirected(path, folder, outputs, copies) for path in scenario.files("additional-files")]
    routes = [
        _redirected(path, folder, outputs, copies) if xmlfiles.mentions(path, b".file") else path
        for path in scenario.files("route-files")
    ]
    if isolate:
        options.setdefault("device.ssm.file", str(folder / "ssm.xml"))  # Else each run writes to the working folder.
    return options | {"additional-files": ",".join(map(str, files)), "route-files": ",".join(map(str, routes))}


def _redirected(path: Path, folder: Path, outputs: _Outputs, copies: list[Path]) -> Path:
    """The file itself, or a copy in `folder` if one of the outputs that it names has to move."""
    root = xmlfiles.parse(path)
    changed = False
    for element, attribute, written in references(root):
        target = source = path.parent / element.attrib[attribute]
        if written:
            target = Path(outputs.place_table(element.attrib[attribute], path.parent))
        elif element.tag == "include":
            target = _redirected(source, folder, outputs, copies)
        changed |= target != source
        element.set(attribute, _relative(target, folder))
    if not changed:
        return path
    copies.append(folder / f"user-{len(copies)}-{path.name.removesuffix('.gz')}")
    return xmlfiles.write(root, copies[-1])


def with_files(options: Mapping[str, str], first: Sequence[Path], last: Sequence[Path]) -> dict[str, str]:
    """The options with our additional files loaded before and after the user's."""
    names = [*map(str, first), options.get("additional-files", ""), *map(str, last)]
    return {**options, "additional-files": ",".join(filter(None, names))}


def write_config(options: Mapping[str, str], path: Path) -> Path:
    if re.search(r"[,:]|%[0-9a-fA-F]{2}", str(path.parent).removeprefix(path.drive)):
        raise GreensplitError(
            f"SUMO cannot read from {path.parent}. Choose a folder with no ',', ':' or '%' in its path."
        )
    root = ET.Element("configuration")
    for option, value in options.items():
        if is_input(option) or is_output(option):
            names = [n if n in STREAMS else _relative(Path(n), path.parent) for n in value.split(",") if n]
            value = ",".join(names).replace("%", "%25")
            value += os.sep * (option == "phemlight-path")  # SUMO puts a file's name straight after it.
        if value:
            ET.SubElement(root, option, value=value)
    return xmlfiles.write(root, path)


def _relative(path: Path, folder: Path) -> str:
    """Files of the run are named relative to it, so that its folder can move."""
    ours = path.is_relative_to(folder) or path.parent == folder.parent
    return Path(os.path.relpath(path, folder)).as_posix() if ours else str(path)

"""A user's `.sumocfg` in one clean form, however it was saved."""

import os
import re
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from adapters.files import xmlfiles
from adapters.files.references import STREAMS, references
from adapters.process import install
from controller.errors import GreensplitError

MAX_CONFIG_BYTES = 16 << 20

_COPY = "-greensplit-copy"  # ends the name of the folder that a configuration is read in
_XML_INPUTS = ("net-file", "route-files", "additional-files", "weight-files", "load-state")
_OTHER_INPUTS = (
    "astar.all-distances",
    "astar.landmark-distances",
    "phemlight-path",
    "gui-settings-file",
    "edgedata-files",
    "alternative-net-file",
    "selection-file",
)
_OTHER_OUTPUTS = (
    "netstate-dump",
    "log",
    "message-log",
    "error-log",
    "save-state.prefix",
    "save-state.files",
    "device.ssm.file",
    "device.toc.file",
    "pedestrian.jupedsim.wkt",
    "pedestrian.jupedsim.py",
)


def is_input(option: str) -> bool:
    return option in (*_XML_INPUTS, *_OTHER_INPUTS, "device.fcd-replay.files") or option.endswith(".input-file")


def is_output(option: str) -> bool:
    return option in _OTHER_OUTPUTS or option.endswith(("-output", ".output"))


@dataclass(frozen=True)
class Scenario:
    path: Path
    options: dict[str, str]  # by SUMO's canonical names; paths are absolute and decoded

    @property
    def name(self) -> str:
        return self.path.name.removesuffix(".gz").rsplit(".", 1)[0]

    @property
    def net(self) -> Path:
        return self.files("net-file")[0]

    @property
    def begin(self) -> float:
        return xmlfiles.seconds(self.options.get("begin", "0"))

    @property
    def end(self) -> float | None:
        end = xmlfiles.seconds(self.options.get("end", "-1"))
        return end if end >= 0 else None

    @property
    def step(self) -> float:
        return xmlfiles.seconds(self.options.get("step-length", "1"))

    def flag(self, option: str) -> bool:
        return xmlfiles.is_true(self.options.get(option, ""))

    def files(self, option: str) -> list[Path]:
        return [Path(name) for name in self.options.get(option, "").split(",") if name]

    @cached_property
    def additional_files(self) -> list[Path]:
        """In the order of loading, with the files that they include."""
        return [found for path in self.files("additional-files") for found in _with_includes(path, ())]

    @cached_property
    def demand_files(self) -> list[Path]:
        """Those that may hold vehicles."""
        routes = [found for path in self.files("route-files") for found in _with_includes(path, ())]
        return [*routes, *self.additional_files]

    @cached_property
    def inputs(self) -> list[Path]:
        """Every file that SUMO reads."""
        named = [path for option in self.options if is_input(option) for path in self.files(option)]
        inner = [
            path.parent / element.attrib[attribute]
            for path in self.additional_files
            for element, attribute, written in references(xmlfiles.parse(path))
            if not written
        ]
        return list(dict.fromkeys([self.path, *named, *self.demand_files, *inner]))


def default_names(config: Path) -> dict[str, str]:
    """SUMO saves states beside the configuration that it runs, which would be our copy."""
    return {"save-state.prefix": str(config.parent / "state")}


def without_outputs(scenario: Scenario) -> Scenario:
    """For trial runs, which nobody reads."""
    named = (*filter(is_output, scenario.options), "save-state")
    return Scenario(scenario.path, {k: value for k, value in scenario.options.items() if not k.startswith(named)})


def load(path: Path, sumo_options: Sequence[str] = ()) -> Scenario:
    """Read a configuration through SUMO itself, so that every spelling that SUMO takes works."""
    path = path.absolute()
    if "," in str(path.parent):
        raise GreensplitError(
            f"SUMO cannot read files from {path.parent}. Rename the folder that has a comma in its name."
        )
    xmlfiles.check_limits(path, MAX_CONFIG_BYTES)
    install.version()
    saved = _canonical(path, sumo_options)
    if "<?xml" not in saved:
        raise GreensplitError(f"the SUMO options {' '.join(sumo_options)} start no simulation. Leave them out.")
    options = {
        e.tag: e.attrib["value"] for e in ET.fromstring(saved[saved.index("<?xml") :]).iter() if "value" in e.attrib
    }
    if options.keys() & {"save-state.times", "save-state.period"}:
        options = default_names(path) | options
    if (path.parent / "PHEMlight").is_dir():  # SUMO looks there first.
        options.setdefault("phemlight-path", str(path.parent / "PHEMlight"))
    for option, value in options.items():
        if is_input(option) or is_output(option):
            options[option] = ",".join(_absolute(name, path.parent) for name in _expanded(value).split(",") if name)
        elif _COPY in value:
            options[option] = _absolute(value, path.parent)
    scenario = Scenario(path, {option: value for option, value in options.items() if value})
    if "begin" not in scenario.options and (states := scenario.files("load-state")):
        scenario.options["begin"] = (
            f"{_saved_at(states[0]) - xmlfiles.seconds(options.get('load-state.offset', '0')):.3f}"
        )
    _check(scenario)
    return scenario


def _canonical(path: Path, sumo_options: Sequence[str]) -> str:
    """The configuration as SUMO saves it. SUMO is given a plain copy, because it cannot read every encoding."""
    root = xmlfiles.parse(path)
    if root.tag in ("net", "routes", "additional"):
        raise GreensplitError(f"{path} is a <{root.tag}> file. Give the scenario's .sumocfg instead.")
    for section in root.iter():
        section[:] = [option for option in section if option.tag != "osg-view"]  # The wheel has no 3D view.
        for attribute in {"value", "v"} & section.attrib.keys():
            section.set(attribute, _expanded(section.attrib[attribute]))
        if not len(section) and (text := (section.text or "").strip()):  # An option's value may stand as its text.
            section.text = _expanded(text)
    with tempfile.TemporaryDirectory(suffix=_COPY) as folder:
        copy = xmlfiles.write(root, Path(folder) / "copy.sumocfg")
        try:
            saved = install.execute("sumo", ["-c", str(copy), "-C", "stdout", *sumo_options])
        except GreensplitError as error:
            raise GreensplitError(str(error).replace(str(copy), str(path))) from error
    return saved


def _expanded(value: str) -> str:
    """A list as SUMO reads it: with space round the commas, ${NAME} and ~. SUMO saves these as if they were paths."""
    value = re.sub(r"\$\{(\w+)\}", lambda match: os.environ.get(match[1], _own_variable(match)), value)
    names = (name.strip() for name in value.split(","))
    return ",".join(str(Path.home()) + name[1:] if re.match(r"~([/\\]|$)", name) else name for name in names)


def _own_variable(match: re.Match[str]) -> str:
    """SUMO has a few, and takes any other as empty."""
    return str(install.home()) if match[1] == "SUMO_HOME" else match[0] * (match[1] in ("LOCALTIME", "UTC", "PID"))


def _absolute(name: str, folder: Path) -> str:
    """What SUMO has placed beside our copy of the configuration lies in the user's `folder`."""
    if name in STREAMS:
        return name
    _, beside, rest = name.rpartition(_COPY)
    base, rest = (folder, rest[1:]) if beside else (Path(), name)
    return str((base / (rest if (base / rest).exists() else unquote(rest))).absolute())


def _saved_at(state: Path) -> float:
    xmlfiles.check_limits(state)
    with xmlfiles.opened(state) as stream:
        _, root = next(ET.iterparse(stream, events=("start",)))
    if root.tag != "snapshot" or "time" not in root.attrib:
        raise GreensplitError(f"{state} is not a state that SUMO saved. Give load-state a file from save-state.")
    return xmlfiles.seconds(root.attrib["time"])


def _with_includes(path: Path, parents: tuple[Path, ...]) -> Iterator[Path]:
    if path.resolve() in parents:
        raise GreensplitError(f"{path} includes itself. Remove that <include>.")
    xmlfiles.check_limits(path)
    if xmlfiles.mentions(path, b"<include"):
        for element in xmlfiles.elements(path, {"include"}):
            yield from _with_includes(path.parent / element.get("href", ""), (*parents, path.resolve()))
    yield path


def _check(scenario: Scenario) -> None:
    if len(scenario.files("net-file")) != 1:
        raise GreensplitError(
            f'{scenario.path} must name one network: <net-file value="..."/>, with no comma in its path.'
        )
    if scenario.flag("mesosim"):
        raise GreensplitError("the scenario uses mesosim, where lane detectors read nothing. Add `-- --mesosim false`.")
    if scenario.step < 0.001 or (scenario.end is not None and scenario.end <= scenario.begin):
        raise GreensplitError(f"{scenario.path} needs a step-length of 0.001 or more, and an end after its begin.")
    for option in ("net-file", "weight-files", "load-state"):
        for path in scenario.files(option):
            xmlfiles.check_limits(path)
    _ = scenario.inputs  # Checks each route and additional file on the way.

"""Finds SUMO, the `eclipse-sumo` wheel's or the user's own, and runs its programs."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path

from controller.errors import GreensplitError, warn

CHOICE = "GREENSPLIT_SUMO"  # the environment variable that names a `sumo` of the user's own
OLDEST, NEWEST = (1, 21), (1, 28)

_PACKAGES = {
    "libX11": "libx11-6",
    "libXext": "libxext6",
    "libXrender": "libxrender1",
    "libGL": "libgl1",
    "libatomic": "libatomic1",
    "libexpat": "libexpat1",
}


def chosen() -> Path | None:
    """The user's own `sumo`, named by its path, its installation's folder, or its name on the PATH."""
    if not (name := os.environ.get(CHOICE)):
        return None
    places = (str(Path(name) / inner) for inner in ("bin/sumo", "sumo"))
    if not (found := next(filter(None, map(shutil.which, (name, *places))), None)):
        raise GreensplitError(f"there is no SUMO program at '{name}'. Give --sumo, or {CHOICE}, the path of `sumo`.")
    return Path(found).resolve()


def home() -> Path:
    """SUMO's folder. `SUMO_HOME` is ignored: it may name another version, or a folder with no `bin`."""
    if own := chosen():
        folders = (own.parent.parent, own.parent.parent / "share" / "sumo")
        if folder := next((folder for folder in folders if (folder / "tools").is_dir()), None):
            return folder
    spec = find_spec("sumo")
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder is None or not (folder / "bin").is_dir():
        raise GreensplitError(
            "SUMO's programs were not found. Run `pip install eclipse-sumo`, and rename any sumo.py of your own."
        )
    return folder


def binary(name: str) -> str:
    """What the user's own SUMO lacks, the wheel gives."""
    own = chosen()
    if own and name == "sumo":
        return str(own)
    return (own and shutil.which(name, path=own.parent)) or str(home() / "bin" / name)


def version() -> str:
    """Of the `sumo` that we start. It refuses one that is too old."""
    program = binary("sumo")
    return _version(program, None if chosen() else wheel_version("eclipse-sumo"))


@cache
def wheel_version(name: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return ".".join(metadata.version(name).split(".")[:3])
    return None


@cache
def _version(program: str, stated: str | None) -> str:
    return supported(stated or execute("sumo", ["--version"]).partition("\n")[0], program)


def supported(text: str, what: str) -> str:
    """The version in `text`. One that is too old is refused; one that is newer than we know runs with a warning."""
    found = re.search(r"(\d+)[._](\d+)[._]\d+", text)
    span, fix = "{}.{} to {}.{}".format(*OLDEST, *NEWEST), '`pip install "eclipse-sumo=={}.{}.*"`'.format(*NEWEST)
    if not found or (int(found[1]), int(found[2])) < OLDEST:
        raise GreensplitError(
            f"{what} is {f'SUMO {found[0]}' if found else 'not SUMO'}, and greensplit works with {span}. "
            f"Run {fix}, or give --sumo one of those versions."
        )
    version = found[0].replace("_", ".")
    if (int(found[1]), int(found[2])) > NEWEST:
        warn(f"SUMO {version} is newer than greensplit is fully tested on ({span}). If a run goes wrong, run {fix}.")
    return version


def environment() -> dict[str, str]:
    proj = str(home() / "data" / "proj")
    return {"PROJ_LIB": proj, "PROJ_DATA": proj, **os.environ, "SUMO_HOME": str(home())}


def share_home() -> None:
    """For a SUMO that the caller starts. Only a `SUMO_HOME` of the user's own is kept.

    Importing libsumo points it at `sumo-data`, whose schemas may be of another version.
    """
    wheel = import_module("sumo")  # It sets SUMO_HOME, if unset.
    if Path(os.environ.get("SUMO_HOME", "")).name == "sumo_data":
        os.environ["SUMO_HOME"] = wheel.SUMO_HOME


def explain(output: str) -> str:
    """SUMO's own error from all that it printed, or the package to install if a library is missing."""
    if missing := re.search(r"(lib[\w+-]+)\.so[\d.]*: cannot open shared object", output):
        package = _PACKAGES.get(missing[1], "the package that holds it")
        return (
            f"the system library {missing[1]} is missing; install {package}. "
            f"On Debian or Ubuntu: sudo apt-get install {' '.join(_PACKAGES.values())}"
        )
    lines = [line.strip() for line in output.splitlines() if line.strip() and not line.startswith("Quitting")]
    first = next((i for i, line in enumerate(lines) if line.startswith("Error")), None)
    if first is not None:
        return " ".join(line.removeprefix("Error: ") for line in lines[first : first + 6])
    return next((line for line in reversed(lines) if not line.startswith("Warning")), "it gave no reason")


def execute(program: str, arguments: Sequence[str], cwd: Path | None = None) -> str:
    """Run one of SUMO's binaries or Python tools to its end, and return what it printed."""
    command = [sys.executable, str(home() / "tools" / program)] if program.endswith(".py") else [binary(program)]
    done = subprocess.run(
        [*command, *arguments],
        cwd=cwd,
        env=environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise GreensplitError(f"{program} failed: {explain(done.stderr)}")
    return done.stdout

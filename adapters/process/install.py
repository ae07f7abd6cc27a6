"""Finds the SUMO that came with the `eclipse-sumo` wheel, and runs its programs."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from controller.errors import GreensplitError

_PACKAGES = {
    "libX11": "libx11-6",
    "libXext": "libxext6",
    "libXrender": "libxrender1",
    "libGL": "libgl1",
    "libatomic": "libatomic1",
    "libexpat": "libexpat1",
}


def home() -> Path:
    """The wheel's folder. `SUMO_HOME` is ignored: it may name another version, or a folder with no `bin`."""
    spec = find_spec("sumo")
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder is None or not (folder / "bin").is_dir():
        raise GreensplitError(
            "SUMO's programs were not found. Run `pip install eclipse-sumo`, and rename any sumo.py of your own."
        )
    return folder


def binary(name: str) -> str:
    return str(home() / "bin" / name)


def environment() -> dict[str, str]:
    proj = str(home() / "data" / "proj")
    return {"PROJ_LIB": proj, "PROJ_DATA": proj, **os.environ, "SUMO_HOME": str(home())}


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

"""What a run depends on, so that it can be repeated, and reused only while nothing has changed."""

import hashlib
import inspect
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from adapters.files.scenario import Scenario
from adapters.process import install
from greensplit.custom import load_class
from greensplit.settings import Settings

_PACKAGES = ("adapters", "controller", "greensplit")


def describe(scenario: Scenario, controller: str, settings: Settings) -> dict[str, Any]:
    """Everything but the seed. Equal descriptions and seeds give equal results."""
    files = [path for path in scenario.inputs if path.is_file()]
    if ":" in controller and (source := inspect.getsourcefile(load_class(controller))):
        # Its neighbours too: it may import them.
        in_package = Path(source).with_name("__init__.py").exists()
        files += sorted(Path(source).parent.glob("**/*.py" if in_package else "*.py"))
    return {
        "config": str(scenario.path),
        "sumo_options": scenario.options,
        "settings": settings.record(),
        "files": {str(path): _digest(path) for path in files},
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    return {**_ours(), "eclipse-sumo": install.version()}


@cache
def _ours() -> dict[str, str]:
    found = {}
    for name in ("greensplit", "numpy", "scipy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    # A checkout changes without its version number changing.
    root = Path(__file__).parents[2]
    sources = sorted(path for package in _PACKAGES for path in (root / package).rglob("*.py"))
    return found | {"source": hashlib.sha256("".join(map(_digest, sources)).encode()).hexdigest()}


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()

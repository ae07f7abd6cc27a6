"""What a run depends on, so that it can be repeated, and reused only while nothing has changed."""

import hashlib
from functools import cache
from importlib import metadata
from typing import Any

from adapters.files.scenario import Scenario
from adapters.process import install
from greensplit.runs.own.controller import OwnController
from greensplit.runs.own.origins import PACKAGES, ROOT
from greensplit.runs.own.reads import file_digest
from greensplit.settings import Settings


def describe(scenario: Scenario, controller: object, settings: Settings) -> dict[str, Any]:
    """All that is known before a run, but for its seed."""
    own = controller if isinstance(controller, OwnController) else None
    files = [path for path in (*scenario.inputs, *(own.files if own else ())) if path.is_file()]
    return {
        "config": str(scenario.path),
        "sumo_options": scenario.options,
        "settings": settings.record(),
        "files": {str(path): file_digest(path) for path in files},
        "versions": versions(),
        **(own.record if own else {}),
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
    sources = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return found | {"source": hashlib.sha256("".join(map(file_digest, sources)).encode()).hexdigest()}

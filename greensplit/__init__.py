"""Network-wide traffic signal control for any SUMO scenario. Only the names in `__all__` are public."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any


def _check_not_shadowed() -> None:
    for package in ("adapters", "controller", "sumo_nets"):
        spec, ours = find_spec(package), Path(__file__).resolve().parent.parent / package
        if spec and spec.origin and Path(spec.origin).resolve().parent != ours:
            raise ImportError(
                f"{spec.origin} shadows greensplit's own '{package}' package. Rename it, for example to my_{package}."
            )


_check_not_shadowed()

if TYPE_CHECKING:
    from controller.errors import GreensplitError
    from greensplit.api import compare, read_csv, run, solve
    from greensplit.environments.making import env, parallel_env
    from greensplit.plugin import Plugin
    from greensplit.views import ExitView, LaneView, LightView, StageView

    __version__: str

__all__ = [
    "ExitView",
    "GreensplitError",
    "LaneView",
    "LightView",
    "Plugin",
    "StageView",
    "__version__",
    "compare",
    "env",
    "parallel_env",
    "read_csv",
    "run",
    "solve",
]

_HOMES = {
    "GreensplitError": "controller.errors",
    "Plugin": "greensplit.plugin",
    **dict.fromkeys(("compare", "read_csv", "run", "solve"), "greensplit.api"),
    **dict.fromkeys(("env", "parallel_env"), "greensplit.environments.making"),
    **dict.fromkeys(("ExitView", "LaneView", "LightView", "StageView"), "greensplit.views"),
}


def __getattr__(name: str) -> Any:
    # On first use, so that `greensplit --help` need not load SciPy.
    if name == "__version__":
        return import_module("importlib.metadata").version("greensplit")
    if name not in _HOMES:
        raise AttributeError(f"module 'greensplit' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)

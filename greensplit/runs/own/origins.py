"""Tells a user's own code from that of libraries."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

PACKAGES = ("adapters", "controller", "greensplit")
ROOT = Path(__file__).parents[3]


@cache
def _libraries() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), *(str(ROOT / name) for name in PACKAGES)]
    # What `pip install --target` has filled
    folders += [each for each in sys.path if Path(each).resolve() != Path.cwd() and any(Path(each).glob("*.dist-info"))]
    return tuple(Path(folder).resolve() for folder in folders)


def in_library(file: str) -> bool:
    """Whether it is Python's, greensplit's or an installed package's."""
    path = Path(file).resolve()
    return bool({"site-packages", "dist-packages"} & {*path.parts}) or any(map(path.is_relative_to, _libraries()))


class Origins:
    """For a controller from this module, whose package is the user's own even if it is installed."""

    def __init__(self, module: str) -> None:
        self.home = module.partition(".")[0]
        if self.home in PACKAGES or self.home in sys.stdlib_module_names:
            self.home = ""
        self._known: dict[str, bool] = {}

    def is_own(self, module: ModuleType) -> bool:
        name = module.__name__
        if name not in self._known:
            package, file = name.partition(".")[0], vars(module).get("__file__")
            # A library that is installed from a checkout lies anywhere, but states a version.
            own = package == self.home or not (version_of(name) or not file or in_library(file))
            self._known[name] = name == "__main__" or (own and str(file).endswith(".py"))
        return self._known[name]


def version_of(module: str) -> str:
    return str(getattr(sys.modules.get(module.partition(".")[0]), "__dict__", {}).get("__version__", ""))

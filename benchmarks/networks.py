"""The generated networks. Each is made once, and is the same on every machine."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from adapters.process import install
from benchmarks.commits import CACHE
from greensplit.commands.grid import make_grid
from sumo_nets.bottlenecks import BOTTLENECKS, write_bottleneck

_DURATION = 1200  # s of departures
_STREET_TIMING = {"min_green": 10, "all_red": 2}
SHAPES: dict[str, dict[str, Any]] = {
    "street": {"rows": 1, "cols": 5, "block": 130, "east_west": (2.0,), "north_south": (0.6,), "turns": (8, 82, 10)},
    "narrow": {"rows": 3, "cols": 2, "lanes": 1, "block": 90, "demand": 360, "unevenness": 0.6, "turns": (15, 55, 30)},
    "tidal": {
        "rows": 2,
        "cols": 2,
        "lanes": 3,
        "block": 350,
        "demand": 900,
        "east_west": (1.5, 0.5),
        "north_south": (0.5, 1.5),
    },
    "walkers": {"rows": 2, "cols": 3, "block": 160, "demand": 420, "pedestrians": 150, "unevenness": 0.3},
    "one-way": {
        "rows": 3,
        "cols": 3,
        "block": 150,
        "one_way": True,
        "demand": 800,
        "turns": (12, 76, 12),
        "acceleration": 1.8,
        **_STREET_TIMING,
    },
    "avenue": {
        "rows": 1,
        "cols": 4,
        "block": 260,
        "east_west": (1.7,),
        "north_south": (0.5,),
        "turns": (6, 84, 10),
        "acceleration": 1.5,
        "step_length": 0.5,
        **_STREET_TIMING,
    },
    "unhurried": {
        "rows": 2,
        "cols": 2,
        "lanes": 1,
        "demand": 250,
        "turns": (10, 70, 20),
        "acceleration": 1.5,
        "start_delay": 1.0,
        "all_red": 1,
        "step_length": 0.1,
    },
}
CENTRES: dict[str, dict[str, Any]] = {  # short blocks, and a rush that they cannot carry
    "dense": {"rows": 4, "cols": 4, "block": 80, "lanes": 1, "demand": 480},
    "wide": {"rows": 3, "cols": 4, "block": 90, "demand": 1000},
    "one-way-centre": {"rows": 4, "cols": 4, "block": 70, "lanes": 1, "one_way": True, "demand": 900},
    "crossed-rushes": {
        "rows": 3,
        "cols": 5,
        "block": 65,
        "lanes": 1,
        "demand": 420,
        "unevenness": 0.5,
        "east_west": (1.8, 1.2, 0.4),
        "north_south": (0.4, 1.2, 1.8),
        "turns": (15, 55, 30),
    },
}


def grids() -> Iterator[Path]:
    return (_grid(name, shape, scale) for name, shape in SHAPES.items() for scale in (0.5, 1.0, 1.3))


def centres() -> Iterator[Path]:
    return (_grid(name, shape, 1.0) for name, shape in CENTRES.items())


def _grid(name: str, shape: dict[str, Any], scale: float) -> Path:
    if not (config := _place(name, scale)).exists():
        demand = shape.get("demand", 500) * scale
        make_grid(config.parent, **shape | {"demand": demand}, duration=_DURATION, seed=7).rename(config)
        _undate(config.parent)
    return config


def bottlenecks() -> Iterator[Path]:
    for name, sketch in BOTTLENECKS.items():
        for load in (0.7, 1.0, 2.0):
            if not (config := _place(name, load)).exists():
                config.parent.mkdir(parents=True, exist_ok=True)
                write_bottleneck(sketch(), load, _DURATION, config, install.execute)
                _undate(config.parent)
            yield config


def _place(name: str, scale: float) -> Path:
    return CACHE / "generated" / f"{name}-{scale:g}" / f"{name}-{scale:g}.sumocfg"


def _undate(folder: Path) -> None:
    """SUMO's tools note the time and the paths in a comment, and a kept run is known by its files' contents."""
    for path in folder.glob("*.xml"):
        path.write_bytes(re.sub(rb"<!--.*?-->", b"", path.read_bytes(), flags=re.DOTALL))

import pytest

from greensplit.commands.grid import make_grid
from tests.helpers import variant


def _grid(factory, name, end, **shape):
    folder = factory.mktemp(name)
    return variant(make_grid(folder, duration=end, **shape), folder, name=f"{name}.sumocfg", end=end)


@pytest.fixture(scope="session")
def cross(tmp_path_factory):
    """One junction, `r0c0`, for five minutes."""
    return _grid(tmp_path_factory, "cross", 300, rows=1, cols=1)


@pytest.fixture(scope="session")
def pair(tmp_path_factory):
    """Two junctions, `r0c0` and `r0c1`, for five minutes."""
    return _grid(tmp_path_factory, "pair", 300, rows=1, cols=2)

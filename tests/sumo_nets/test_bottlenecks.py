import pytest

from adapters.process import install
from sumo_nets.bottlenecks import BOTTLENECKS, write_bottleneck
from tests.helpers import plain_delay, trips


@pytest.mark.parametrize("name", BOTTLENECKS)
def test_plain_sumo_carries_the_stated_demand(name, tmp_path):
    sketch = BOTTLENECKS[name]()
    plain_delay(write_bottleneck(sketch, 0.5, 600, tmp_path / "x.sumocfg", install.execute), tmp_path)
    made = trips(tmp_path / "plain.xml")
    assert len(made) == pytest.approx(0.5 * sketch.scale * sum(sketch.trips.values()) / 6, rel=0.2)
    assert all(float(trip["arrival"]) > 0 for trip in made)

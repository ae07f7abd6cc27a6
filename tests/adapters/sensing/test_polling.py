import numpy as np
import pytest

from adapters.files import scenario, staging
from adapters.process.connection import launch
from adapters.sensing.readers.polling import Poll
from tests.helpers import variant


@pytest.mark.parametrize("backend", ["traci", "libsumo"])
def test_many_answers_at_once_are_those_given_one_by_one(backend, cross, tmp_path):
    loops = ["ä", "b", "c" * 150]
    text = "".join(f'<inductionLoop id="{n}" lane="west0_r0c0_0" pos="{20 + len(n)}" file="NUL"/>' for n in loops)
    config = staging.write_config(scenario.load(variant(cross, tmp_path, text)).options, tmp_path / "run.sumocfg")
    with launch(config, tmp_path / "log", backend) as sumo:
        sumo.simulationStep(100.0)
        lanes = sumo.lane.getIDList()
        counts = [sumo.lane.getLastStepVehicleNumber(lane) for lane in lanes]
        assert Poll(sumo, "lane", "getLastStepVehicleNumber", lanes)().tolist() == counts and sum(counts) > 5
        since = Poll(sumo, "inductionloop", "getTimeSinceDetection", loops)(np.array([2, 0]))
        assert since.tolist() == [sumo.inductionloop.getTimeSinceDetection(loops[k]) for k in (2, 0)]
        with pytest.raises(Exception, match="nowhere"):
            Poll(sumo, "lane", "getLastStepVehicleNumber", [lanes[0], "nowhere"])()
        assert sumo.simulation.getTime() == 100

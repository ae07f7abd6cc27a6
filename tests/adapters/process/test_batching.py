import pytest
import traci

from adapters.process.batching import batched
from adapters.process.connection import launch


def test_orders_wait_for_the_next_question_and_none_is_lost(cross, tmp_path):
    with launch(cross, tmp_path / "log", "traci") as sumo:
        lights = sumo.trafficlight
        with batched(sumo):
            lights.setPhaseDuration("r0c0", 77.0)
            assert lights.getNextSwitch("r0c0") == 77
            lights.setPhase("nowhere", 0)
            with pytest.raises(traci.TraCIException, match="nowhere"):
                sumo.simulation.getTime()
            for seconds in range(2000):  # more than one message holds
                lights.setPhaseDuration("r0c0", float(seconds))
        sumo.simulationStep(3.0)
        assert lights.getNextSwitch("r0c0") == 1999
        with pytest.raises(traci.TraCIException, match="nowhere"):
            lights.setPhase("nowhere", 0)

import numpy as np
import pytest
from traci.constants import LANE_DISALLOWED

import greensplit
from adapters.files import scenario, staging
from adapters.process.connection import launch
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.polling import Poll, Watch
from greensplit.commands.grid import make_grid
from tests.helpers import variant

LOOPS = ["ä", "b", *("c" * length for length in (150, 238, 239, 247, 248, 400))]  # TraCI frames long ones differently.


@pytest.fixture(params=["traci", "libsumo"])
def sumo(request, cross, tmp_path):
    text = "".join(f'<inductionLoop id="{n}" lane="west0_r0c0_0" pos="{20 + len(n) / 4}" file="NUL"/>' for n in LOOPS)
    text += '<laneAreaDetector id="zone" lane="west0_r0c0_0" pos="0" endPos="-1" file="NUL"/>'
    config = staging.write_config(scenario.load(variant(cross, tmp_path, text)).options, tmp_path / "run.sumocfg")
    with launch(config, tmp_path / "log", request.param) as running:
        running.simulationStep(100.0)
        yield running


def test_many_answers_at_once_are_those_given_one_by_one(sumo):
    subjects = [("lanearea", "zone"), *(("lane", lane) for lane in sumo.lane.getIDList())]
    counts = [getattr(sumo, domain).getLastStepVehicleNumber(name) for domain, name in subjects]
    assert Poll(sumo, "getLastStepVehicleNumber", subjects)().tolist() == counts and sum(counts) > 5
    since = Poll(sumo, "getTimeSinceDetection", [("inductionloop", name) for name in LOOPS])(np.array([2, 0]))
    assert since.tolist() == [sumo.inductionloop.getTimeSinceDetection(LOOPS[k]) for k in (2, 0)]
    with pytest.raises(Exception, match="nowhere"):
        Poll(sumo, "getLastStepVehicleNumber", [subjects[1], ("lane", "nowhere")])()
    assert sumo.simulation.getTime() == 100


@pytest.mark.parametrize("sumo", ["traci"], indirect=True)
def test_names_of_any_length_go_in_one_message(sumo):
    expected = [sumo.inductionloop.getTimeSinceDetection(name) for name in LOOPS]
    poll = Poll(sumo, "getTimeSinceDetection", [("inductionloop", name) for name in LOOPS])
    sumo.inductionloop._setConnection(None)  # Asking one by one would now fail.
    assert poll().tolist() == expected


def test_a_watched_answer_follows_each_change(sumo):
    watch = Watch(sumo, "getDisallowed", LANE_DISALLOWED, [("lane", "west0_r0c0_0"), ("lane", "west0_r0c0_1")])
    for blocked in ("bus", "bus", "taxi", "tram"):
        sumo.lane.setDisallowed("west0_r0c0_1", [blocked])
        assert watch() == [sumo.lane.getDisallowed("west0_r0c0_0"), (blocked,)]


def test_it_hardly_matters_that_a_lane_calls_only_those_who_stand_halted(tmp_path, monkeypatch):
    """A detector calls a creeping vehicle halted too. In a jam the two counts differ, but the delay does not."""
    config = make_grid(tmp_path, rows=1, cols=2, block=220, demand=1000, duration=500)
    usual, differences = Areas.__init__, []

    def as_a_detector_would(self, sumo, names, whole):
        usual(self, sumo, names, whole)
        standing = self.halted

        def halted(which):
            counts = standing(which)
            for k, zone in enumerate(which):
                if whole[zone]:
                    slow = sum(sumo.vehicle.getSpeed(v) < 5 / 3.6 for v in sumo.lane.getLastStepVehicleIDs(names[zone]))
                    differences.append(slow - counts[k])
                    counts[k] = slow
            return counts

        self.halted = halted

    def delay():
        return sum(greensplit.run(config, tmp_path / "run", seed=seed)["mean_delay"] for seed in (1, 2, 3))

    ours = delay()
    monkeypatch.setattr(Areas, "__init__", as_a_detector_would)
    assert delay() == pytest.approx(ours, rel=0.05) and np.mean(differences) > 0.2

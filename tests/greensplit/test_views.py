"""What a user's controller is shown."""

import copy
import dataclasses
import json
import pickle

import libsumo
import numpy as np
import pytest

import greensplit
from greensplit import LaneView, LightView, StageView
from greensplit.commands.grid import make_grid


class Watcher:
    def __init__(self):
        self.views = []

    def choose(self, light):
        self.views.append(light)
        return int(light.time // 30 % 2)


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder, watcher = tmp_path_factory.mktemp("street"), Watcher()
    config = make_grid(folder, rows=1, cols=3, lanes=1, demand=360, turns=(10, 60, 30), duration=900)
    greensplit.run(config, folder / "run", controller=watcher, sumo_options=["--end", "900"])
    return watcher.views


def test_the_estimates_come_close_to_the_demand(street):
    last = {view.id: view for view in street}.values()
    entries = [lane for view in last for lane in view.lanes if not lane.id.startswith("r0")]
    assert np.mean([lane.arrival_rate for lane in entries]) == pytest.approx(360 / 3600, rel=0.2)
    shares = np.mean([sorted(lane.turning_ratios.values()) for lane in entries], axis=0)
    assert shares == pytest.approx([0.1, 0.3, 0.6], abs=0.06)
    assert all(0.15 < lane.saturation_flow < 0.6 and 20 < lane.storage < 30 for lane in entries)
    for view in last:
        ways = {(lane.id, target) for lane in view.lanes for target in lane.turning_ratios}
        assert ways == {way for stage in view.stages for way in stage.movements}
        assert {target for _, target in ways} == {lane.id for lane in view.exits}


def test_neighbours_are_the_next_lights_at_the_same_moment(street):
    views = {view.id: view for view in street if view.time == 500}
    assert {name: [other.id for other in view.neighbours] for name, view in views.items()} == {
        "r0c0": ["r0c1"],
        "r0c1": ["r0c0", "r0c2"],
        "r0c2": ["r0c1"],
    }
    (middle,) = views["r0c0"].neighbours
    assert middle == views["r0c1"] and middle.exits == views["r0c1"].exits and middle.neighbours == ()


@pytest.mark.parametrize("reach", [None, 50])
def test_exits_hold_what_sumo_has_on_them(reach, pair):
    watcher, true = Watcher(), {}
    plugin = greensplit.Plugin(pair, controller=watcher, config={"sensors": {"range": reach} if reach else {}})
    libsumo.start(plugin.command())
    plugin.attach(libsumo)
    for now in range(1, 121):
        libsumo.simulationStep()
        plugin.step()
        vehicle = libsumo.vehicle
        cars = [car for car in vehicle.getIDList() if vehicle.getLanePosition(car) <= (reach or 250)]
        true[now] = [(vehicle.getLaneID(car), vehicle.getSpeed(car) < 0.1) for car in cars]
    libsumo.close()
    exits = [(lane, true.get(view.time, [])) for view in watcher.views for lane in view.exits]  # read only now
    for lane, cars in exits:
        assert (lane.vehicles - lane.halted, lane.halted) == (cars.count((lane.id, False)), cars.count((lane.id, True)))
    assert any(lane.halted for lane, _ in exits) == (not reach) and any(lane.vehicles for lane, _ in exits)


def test_programs_for_version_0_2_keep_working(street):
    view = street[-1]
    stages = tuple(
        StageView(
            stage.state,
            stage.min_green,
            stage.max_green,
            tuple(LaneView(own.id, own.vehicles, own.halted, own.near, own.near_halted) for own in stage.lanes),
            stage.pedestrians,
        )
        for stage in view.stages
    )
    made = LightView(view.id, view.time, view.stage, view.elapsed, stages)
    assert made == view and hash(made) == hash(view) and repr(made) == repr(view) and made.exits == ()
    assert dataclasses.replace(view, stage=9).neighbours == view.neighbours
    assert json.loads(json.dumps(dataclasses.asdict(view)))["stages"][0]["lanes"][0]["id"] == stages[0].lanes[0].id
    for twin in (pickle.loads(pickle.dumps(street[-2])), copy.deepcopy(street[-2])):
        assert twin == street[-2] and twin.exits == street[-2].exits and twin.neighbours == street[-2].neighbours
    with pytest.raises(dataclasses.FrozenInstanceError):
        view.stage = 1

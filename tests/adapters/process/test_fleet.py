import pytest

from adapters.files import scenario, staging
from adapters.process.connection import launch
from adapters.process.fleet import ask_vehicles

GETTERS = ["getLaneID", "getStopState", "getPosition", "getAngle", "getLanePosition", "getLength", "getSpeed"]
GETTERS += ["getAllowedSpeed", "getTimeLoss", "getWaitingTime", "getAccumulatedWaitingTime"]


@pytest.fixture(params=["traci", "libsumo"])
def sumo(request, cross, tmp_path):
    config = staging.write_config(scenario.load(cross).options, tmp_path / "run.sumocfg")
    with launch(config, tmp_path / "log", request.param) as running:
        running.simulationStep(100.0)
        yield running


def add(sumo, name):
    sumo.route.add(name, ["west0_r0c0"])
    sumo.vehicle.add(name, name, departPos="free")
    sumo.vehicle.setParameter(name, "note", "süß")
    while name not in sumo.vehicle.getIDList():
        sumo.simulationStep()


@pytest.mark.parametrize("name", ["ä", "c" * 237, "c" * 300], ids=len)  # TraCI frames long ones differently.
def test_the_answers_are_those_of_the_clients_own_getters(sumo, name):
    add(sumo, name)
    names = sumo.vehicle.getIDList()
    for getter in GETTERS:
        assert ask_vehicles(sumo, getter, names) == list(map(getattr(sumo.vehicle, getter), names))
    assert ask_vehicles(sumo, "getParameter", names, "note") == ["süß" * (each == name) for each in names]
    assert len(names) > 5 and ask_vehicles(sumo, "getSpeed", []) == []
    with pytest.raises(Exception, match="nobody"):
        ask_vehicles(sumo, "getSpeed", [*names, "nobody", *names])


@pytest.mark.parametrize("sumo", ["traci"], indirect=True)
def test_over_a_socket_no_vehicle_is_asked_by_itself(sumo):
    names = sumo.vehicle.getIDList()
    expected = {getter: list(map(getattr(sumo.vehicle, getter), names)) for getter in GETTERS}
    sumo.vehicle._setConnection(None)  # Asking one by one would now fail.
    assert {getter: ask_vehicles(sumo, getter, names) for getter in GETTERS} == expected
    assert ask_vehicles(sumo, "getParameter", names, "note") == [""] * len(names)

"""Observations and rewards, against what SUMO says of its lanes and vehicles."""

import numpy as np
import pytest

import greensplit
from greensplit import GreensplitError
from greensplit.commands.grid import make_grid
from tests.greensplit.environments.playing import busiest, play

SHORT = ["--end", "100"]


def lanes_of(sumo):
    ways = [way[:2] for (way,) in sumo.trafficlight.getControlledLinks("r0c0")]
    return sorted({lane for lane, _ in ways}), sorted({lane for _, lane in ways}), ways


def checked(env, check):
    """Plays an episode, and calls `check` with each step but the last, while SUMO is still there."""
    observation, info = env.reset(seed=1)
    while not any((step := env.step(busiest(observation, info)))[2:4]):
        observation, reward, *_, info = step
        check(env.sumo, observation, reward, info)


@pytest.mark.parametrize("name", ["density-queue", "counts", "pressure"])
def test_named_observations(name, cross):
    def check(sumo, observation, _, info):
        lanes, _, ways = lanes_of(sumo)
        count, stage = sumo.lane.getLastStepVehicleNumber, observation[:2].argmax()
        both = [*map(count, lanes), *map(sumo.lane.getLastStepHaltingNumber, lanes)]
        assert observation[:2].sum() == 1 and observation[2] == info["action_mask"][1 - stage]
        if name == "pressure":
            states = [phase.state for phase in sumo.trafficlight.getAllProgramLogics("r0c0")[0].phases[::2]]
            going = [[way for way, letter in zip(ways, state, strict=True) if letter in "Gg"] for state in states]
            assert observation[3:].tolist() == [sum(count(a) - count(b) for a, b in own) for own in going]
        elif name == "counts":
            places = [map(sumo.vehicle.getLanePosition, sumo.lane.getLastStepVehicleIDs(lane)) for lane in lanes]
            start = sumo.lane.getLength(lanes[0]) - 2.2 * sumo.lane.getMaxSpeed(lanes[0])
            assert observation[3:].tolist() == both + [sum(place >= start for place in own) for own in places]
        else:
            room = [sumo.lane.getLength(lane) / 7.5 for lane in lanes] * 2
            assert observation[3:] == pytest.approx(np.divide(both, room))

    checked(greensplit.env(cross, observation=name, sumo_options=SHORT), check)


@pytest.mark.parametrize("name", ["delay", "diff-waiting-time", "queue", "pressure", "average-speed"])
def test_named_rewards_are_true_whatever_the_sensors(name, cross):
    waited, rewards = [0.0], []

    def check(sumo, _, reward, info):
        lanes, exits, _ = lanes_of(sumo)
        cars, vehicle = [car for lane in lanes for car in sumo.lane.getLastStepVehicleIDs(lane)], sumo.vehicle
        paces = [vehicle.getSpeed(car) / sumo.lane.getMaxSpeed(lanes[0]) for car in cars]
        waited.append(sum(map(vehicle.getAccumulatedWaitingTime, cars)))
        expected = {
            "delay": -(len(cars) - sum(paces) + len(sumo.simulation.getPendingVehicles())) * 5 / 100,
            "diff-waiting-time": (waited[-2] - waited[-1]) / 100,
            "queue": -sum(vehicle.getSpeed(car) < 0.1 for car in cars),
            "pressure": sum(map(sumo.lane.getLastStepVehicleNumber, exits)) - len(cars),
            "average-speed": np.mean(paces) if cars else 1.0,
        }
        assert reward == pytest.approx(expected[name], abs=0.02)  # A lane that flows above its limit counts as at it.
        rewards.append(reward)

    sensors = {"sensors": {"noise": 0.5, "range": 30}}
    checked(greensplit.env(cross, reward=name, config=sensors, sumo_options=[*SHORT, "--scale", "4"]), check)
    assert len(set(rewards)) > 5


def test_sensors_reach_the_observations(cross):
    def vehicles(**sensors):
        env = greensplit.env(cross, observation="counts", every=1, config={"sensors": sensors})
        return np.array(
            [observation[3:11] for observation, *_ in play(env, lambda _, info: info["time"] // 30 % 2 > 0)]
        )

    true = vehicles()
    assert (vehicles(delay=3)[3:] == true[:-3]).all()
    assert 0.25 < vehicles(miss=0.6).sum() / true.sum() < 0.55
    assert np.std(vehicles(noise=0.2)[true > 0] / true[true > 0]) == pytest.approx(0.2, abs=0.03)
    assert 0 < vehicles(range=20).max() <= 3 < true.max()


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_only_the_last_250_m_of_a_long_road_are_seen(backend, tmp_path):
    beyond = []

    def check(sumo, observation, *_):
        lanes, vehicle = lanes_of(sumo)[0], sumo.vehicle
        cars = [sumo.lane.getLastStepVehicleIDs(lane) for lane in lanes]
        start = sumo.lane.getLength(lanes[0]) - 250
        seen = [[vehicle.getSpeed(car) for car in own if vehicle.getLanePosition(car) >= start] for own in cars]
        assert observation[3:11].tolist() == [*map(len, seen), *(sum(speed < 0.1 for speed in own) for own in seen)]
        beyond.append(sum(map(sumo.lane.getLastStepHaltingNumber, lanes)) - observation[7:11].sum())

    config = make_grid(tmp_path, rows=1, cols=1, lanes=1, block=340, demand=2000, duration=250)
    checked(greensplit.env(config, observation="counts", every=25, sumo_options=["-e", 250], backend=backend), check)
    assert max(beyond) > 0


def test_a_push_button_is_observed(tmp_path):
    env = greensplit.env(make_grid(tmp_path, rows=1, cols=1, duration=150, pedestrians=400), sumo_options=["-e", "150"])
    buttons = np.array([observation[-4:] for observation, *_ in play(env)])
    assert set(buttons.flat) == {0, 1} and buttons[0].sum() == 0


def test_only_what_is_read_is_placed(cross):
    placed = []
    for observation in ("counts", lambda light: light.exits[0].halted, lambda light: light.lanes[0].arrival_rate):
        (env := greensplit.env(cross, observation=observation)).reset()
        placed.append((env.sumo.lanearea.getIDCount(), env.sumo.inductionloop.getIDCount()))
        env.close()
    assert placed == [(0, 0), (0, 0), (16, 16)]


def test_an_estimate_that_is_first_read_late_says_what_to_do(cross):
    env = greensplit.env(cross, observation=lambda light: light.lanes[0].arrival_rate if light.time > 9 else 0)
    with pytest.raises(GreensplitError, match="Read it in every call"):
        play(env)


def test_a_reward_with_a_memory_starts_afresh_in_each_episode(cross):
    class Steps:
        count = 0

        def __call__(self, light):
            self.count += 1
            return self.count * light.time

    env = greensplit.env(cross, reward=Steps(), sumo_options=["--end", "15"])
    assert [[reward for _, reward, _ in play(env)[1:]] for _ in range(2)] == [[5, 20, 45]] * 2

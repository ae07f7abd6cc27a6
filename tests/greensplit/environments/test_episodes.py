"""Episodes repeat, leave the program that runs them alone, and work side by side."""

import copy
import gc
import os
import pickle
import subprocess
import sys
import tempfile
from functools import partial

import gymnasium
import libsumo
import numpy as np
import psutil
import pytest

import greensplit
from greensplit import GreensplitError
from tests.greensplit.environments.playing import busiest, play, trace
from tests.helpers import ROOT, trips, variant

SHORT = ["--end", "60"]


@pytest.fixture(autouse=True)
def no_simulation_is_left():
    yield
    gc.collect()
    assert not libsumo.isLoaded()


def servers():
    return [child for child in psutil.Process().children() if child.name() == "sumo"]


class Restless:
    """Its choices depend on all its earlier calls."""

    calls = 0

    def choose(self, light):
        self.calls += 1
        return self.calls // 7 % len(light.stages)


def test_a_seed_repeats_exactly_and_so_do_the_episodes_after_it(pair):
    env = greensplit.env(pair, "r0c0", others=Restless(), config={"sensors": {"noise": 0.3}}, sumo_options=SHORT)
    first, second, third, again, then = (trace(play(env, seed=seed)) for seed in (4, None, None, 4, None))
    assert first == again and second == then and first != second != third
    assert env.reset(seed=2**32 - 1)[1]["seed"] == 2**31 - 1  # Stable-Baselines3 draws such seeds.
    env.close()


def test_environments_side_by_side_give_what_each_gives_alone(cross, tmp_path):
    envs = [greensplit.env(cross, sumo_options=SHORT) for _ in range(3)]
    alone = [trace(play(envs[0], seed=seed)) for seed in range(3)]
    steps = [[(o, 0.0, info)] for o, info in (env.reset(seed=seed) for seed, env in enumerate(envs))]
    assert [env.sumo is libsumo for env in envs] == [True, False, False]
    assert greensplit.run(cross, tmp_path, controller="fixed", sumo_options=SHORT)["backend"] == "traci"
    for _ in range(12):
        for env, own in zip(envs, steps, strict=True):
            observation, reward, _, _, info = env.step(busiest(own[-1][0], own[-1][2]))
            own.append((observation, reward, info))
    assert list(map(trace, steps)) == alone and not servers()


@pytest.mark.parametrize("context", [None, "fork", "spawn"])
def test_vector_wrappers_give_what_one_environment_gives(context, cross):
    make = partial(greensplit.env, cross, sumo_options=SHORT)
    env = make()
    delays = [play(env, lambda *_: 1, seed)[-1][2]["mean_delay"] for seed in (3, 4)]
    env.reset(seed=3)  # Forked workers inherit this episode, and must not end it.
    if context:
        vector = gymnasium.vector.AsyncVectorEnv([make, partial(copy.copy, env)], context=context)
    else:
        vector = gymnasium.vector.SyncVectorEnv([make, make])
    vector.reset(seed=3)
    for _ in range(12):
        *_, truncated, info = vector.step(np.ones(2, dtype=int))
    assert truncated.all() and info["mean_delay"].tolist() == delays
    assert vector.step(np.ones(2, dtype=int))[-1]["time"].tolist() == [0, 0]
    vector.close()
    assert [env.step(1) for _ in range(12)][-1][-1]["mean_delay"] == delays[0]


@pytest.mark.parametrize("make", [greensplit.env, greensplit.parallel_env])
def test_a_running_environment_can_be_pickled(make, cross):
    env = make(cross, sumo_options=SHORT)
    env.reset(seed=1)
    twin = pickle.loads(pickle.dumps(env))
    with pytest.raises(GreensplitError, match="Call reset"):
        twin.step(0)
    assert repr(twin.reset()) == repr(env.reset())


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_closing_or_dropping_it_leaves_no_process_and_no_file(backend, cross, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    env = greensplit.env(cross, backend=backend)
    env.close()
    env.reset()
    env.close()
    env.close()
    assert not libsumo.isLoaded() and not servers()
    env.reset()
    del env
    assert not libsumo.isLoaded() and not servers() and not list(tmp_path.iterdir())


def test_it_prints_nothing_and_swallows_nothing(cross, capfd):
    env = greensplit.env(cross, sumo_options=[*SHORT, "--time-to-teleport", "3"])
    env.reset()
    os.write(1, b"mine")
    assert play(env)[-1][2]["teleports"] > 0
    assert capfd.readouterr() == ("mine", "")


def test_a_simulation_that_takes_libsumo_from_it_is_noticed_and_left_running(cross):
    env = greensplit.env(cross)
    env.reset()
    libsumo.start(["sumo", "-c", str(cross)])
    with pytest.raises(GreensplitError, match='backend="traci"'):
        env.step(0)
    assert libsumo.simulation.getTime() == 0
    assert play(env)[-1][2]["time"] == 300 and libsumo.isLoaded()
    libsumo.close()


def test_it_is_truncated_by_the_clock_and_terminated_by_the_last_vehicle(cross, tmp_path):
    for end, flags in ((12, (False, True)), (None, (True, False))):
        env = greensplit.env(variant(cross, tmp_path, end=end), every=10)
        env.reset()
        while not any((last := env.step(0))[2:4]):
            pass
        assert last[2:4] == flags and last[4]["time"] == env.summary["end"] == (end or last[4]["time"])
        assert (last[4]["arrivals"] == last[4]["vehicles"]) == (end is None)
        with pytest.raises(GreensplitError, match="Call reset"):
            env.step(0)


def test_an_episode_can_have_options_and_outputs_of_its_own(cross, tmp_path):
    env = greensplit.env(cross, sumo_options=SHORT)
    options = {"sumo_options": [*SHORT, "--scale", "2", "--tripinfo-output", tmp_path / "trips.xml"]}
    doubled, usual = (play(env, options=each)[-1][2]["vehicles"] for each in (options, None))
    assert doubled == 2 * usual == len(trips(tmp_path / "trips.xml"))


def test_a_wrong_action_is_refused_and_the_episode_goes_on(pair):
    env = greensplit.parallel_env(pair)
    env.reset()
    wrong = [({"r0c0": bad, "r0c1": 0}, "from 0 to 1") for bad in (2, -1, 0.5, "1", None, np.array([0, 1]))]
    for actions, words in [*wrong, ({"r0c0": 0}, "'r0c1' is left out"), ({"r0c2": 0}, "not one of"), ([0, 0], "dict")]:
        with pytest.raises(GreensplitError, match=words):
            env.step(actions)
    assert env.step({"r0c0": np.array([1]), "r0c1": np.int8(0)})[-1]["r0c0"]["time"] == 5


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"light": None}, "2 lights"),
        ({"light": "r0c9"}, "Did you mean"),
        ({"light": 7}, "as text"),
        ({"config": {"light": {"r0c0": {"control": False}}}}, "not chosen"),
        ({"every": 0}, "from 1 to"),
        ({"every": "5"}, "from 1 to"),
        ({"observation": "count"}, "Did you mean 'counts'"),
        ({"observation": lambda light: "full"}, "finite numbers"),
        ({"observation": lambda light: [1] * int(1 + light.lanes[0].halted)}, "one shape"),
        ({"observation": lambda light: light.queue}, "test_episodes.py:.* no attribute 'queue'"),
        ({"observation": "pressure", "config": {"sensing": "loops"}}, "exits"),
        ({"reward": 3}, "function of a LightView"),
        ({"reward": lambda light: None}, "finite number"),
        ({"others": "adaptve"}, "Did you mean"),
        ({"others": 3}, "not a controller"),
        ({"sumo_options": "--end 60"}, "list of words"),
        ({"backend": "fast"}, "traci or libsumo"),
        ({"render_mode": "rgb_array"}, "human"),
    ],
)
def test_bad_arguments_are_refused_before_any_episode(given, words, pair):
    with pytest.raises(GreensplitError, match=words):
        greensplit.env(pair, **{"light": "r0c0"} | given)


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_an_error_of_sumo_ends_the_episode_with_its_cause(backend, cross, tmp_path):
    (late := tmp_path / "late.rou.xml").write_text(
        '<routes><trip id="lost" depart="20" from="r0c0_east0" to="west0_r0c0"/></routes>'
    )
    env = greensplit.env(variant(cross, tmp_path, route_files=late), backend=backend)
    with pytest.raises(GreensplitError, match=r"SUMO stopped.*lost"):
        play(env)
    assert not servers()


def test_without_the_extra_all_else_loads_and_the_error_says_what_to_install(cross):
    program = (
        "import sys; sys.modules.update(gymnasium=None, pettingzoo=None)\n"
        "from greensplit import *\n"
        "try: env(sys.argv[1])\n"
        "except GreensplitError as error: print(error)"
    )
    done = subprocess.run([sys.executable, "-c", program, cross], cwd=ROOT, capture_output=True, text=True)
    assert 'pip install "greensplit[rl]"' in done.stdout, done.stderr

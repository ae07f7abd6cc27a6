"""The libraries' own checkers, and the safety of any action, on networks of every kind."""

import warnings
from itertools import pairwise

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import greensplit
from tests.greensplit.environments.playing import play, play_all
from tests.helpers import EIGHT_PHASES, FOUR_STAGES, GAME, logic, nema, shown, trips, variant
from tests.random_scenarios import random_scenario


@pytest.fixture(params=["generated", "nema", "imported"])
def network(request, pair, tmp_path):
    if request.param == "imported":
        return {"scenario": GAME / "fkk_in.sumocfg", "sumo_options": ["--end", "60", "--step-length", "1"]}
    return {"scenario": variant(pair, tmp_path, nema("r0c0", EIGHT_PHASES) * (request.param == "nema"), end=100)}


def test_both_checkers_pass_without_a_complaint(network):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*not having a spec")
        parallel_api_test(everyone := greensplit.parallel_env(**network), num_cycles=100)
        parallel_seed_test(lambda: greensplit.parallel_env(**network), num_cycles=5)
        check_env(one := greensplit.env(light=everyone.possible_agents[0], **network))
    assert everyone.summary["audit_faults"] == 0 and everyone.state_space.contains(everyone.state())
    one.close()


def stage_in(observation, info):
    return observation[: len(info["action_mask"])].argmax()


@pytest.mark.parametrize(
    ("kind", "seed", "every", "stubborn"),
    [
        *[("", 0, 1, 0.0), ("", 1, 5, 0.0), ("", 3, 13, 0.9)],
        *[("nema", 1, 5, 0.0), ("nema", 2, 1, 0.97), ("limits", 0, 1, 0.0), ("waut", 2, 1, 0.97)],
    ],
)
def test_random_actions_are_safe_and_the_mask_tells_which_are_granted(kind, seed, every, stubborn, tmp_path):
    env, chance = greensplit.parallel_env(random_scenario(seed, tmp_path, kind), every=every), np.random.default_rng(0)
    asked = []

    def policy(observation, info):
        keep = chance.random() < stubborn
        asked.append(stage_in(observation, info) if keep else chance.integers(len(info["action_mask"])))
        return asked[-1]

    steps, actions = play_all(env, policy), iter(asked)
    assert env.summary["first_faults"] == [] and env.summary["controlled"]
    changes = 0
    for (before, _, infos), (after, _, _) in pairwise(steps):
        for light, info in infos.items():
            mask, action = info["action_mask"], next(actions)
            old, new = stage_in(before[light], info), stage_in(after[light], info)
            assert mask.any() and env.observation_space(light).contains(after[light])
            changes += old != new
            if every == 1 and kind != "waut" and mask.sum() > mask[old]:  # Nothing else can come between two steps.
                assert new == action if mask[action] else new == old or not mask[old], (light, info)
    assert changes > 3


@pytest.mark.parametrize("every", [5, 40])
def test_an_agent_that_never_changes_starves_nobody(every, cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES))
    env = greensplit.env(config, every=every)
    summary = greensplit.run(config, tmp_path / "run", controller=env.controller(lambda _: 0))
    greens = [(length, state) for _, length, state in shown(tmp_path / "run/sumo/signals.xml", "r0c0")]
    assert summary["audit_faults"] == 0 and max(length for length, _ in greens) <= 50
    assert FOUR_STAGES[5][1] in {state for _, state in greens}


def test_a_green_past_its_maximum_ends_as_soon_as_somebody_stands(cross, tmp_path):
    (lone := tmp_path / "lone.rou.xml").write_text(
        '<routes><trip id="lone" depart="61" from="west0_r0c0" to="r0c0_east0"/></routes>'
    )
    config = variant(cross, tmp_path, route_files=lone, end=120)
    greensplit.run(config, tmp_path / "run", controller=greensplit.env(config, every=60).controller(lambda _: 0))
    assert shown(tmp_path / "run/sumo/signals.xml", "r0c0")[0][1] > 70
    assert float(trips(tmp_path / "run/tripinfo.xml")[0]["waitingTime"]) <= 4  # the yellow, and a second


def test_the_mask_follows_the_minimum_green_and_the_change(cross):
    env = greensplit.env(cross, every=1, config={"min_green": 8}, sumo_options=["--end", "22"])
    masks = [info["action_mask"].tolist() for _, _, info in play(env, lambda *_: 1)]
    assert masks[:20] == [[1, 0]] * 8 + [[1, 1]] + [[0, 1]] * 10 + [[1, 1]]  # 3 s of yellow, and 8 s of green


def test_a_fault_in_an_episode_is_reported(cross):
    env = greensplit.env(cross, sumo_options=["--end", "60"])

    def meddling(observation, info):
        if info["time"] == 20:
            env.sumo.trafficlight.setRedYellowGreenState("r0c0", "G" * 16)
        return 0

    assert play(env, meddling)[-1][2]["audit_faults"] > 0
    assert env.summary["first_faults"][0]["light"] == "r0c0"

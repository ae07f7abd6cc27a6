"""A policy meets in a run just what it met in its environment."""

import libsumo
import numpy as np
import pytest

import greensplit
from greensplit import GreensplitError
from tests.greensplit.environments.playing import busiest, play, play_all
from tests.helpers import EIGHT_PHASES, FOUR_STAGES, logic, nema, shown, variant
from tests.random_scenarios import Erratic

SHORT = ["--end", "120"]


def estimates(light):
    return [lane.arrival_rate + lane.halted for lane in light.lanes] + [other.elapsed for other in light.neighbours]


def restless(observation, info):
    return np.argmax(info["action_mask"] - observation[: len(info["action_mask"])] / 2)


class Recorder:
    def __init__(self):
        self.seen = []

    def __call__(self, observation, info):
        self.seen.append((info["time"], observation.tolist(), info["action_mask"].tolist()))
        return busiest(observation, info)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"others": "fixed", "every": 1, "observation": "counts"},
        {"others": "actuated", "observation": "pressure", "reward": "diff-waiting-time"},
        {"others": "webster", "sumo_options": ["--end", "30"]},
        {"sumo_options": ["--end", "60", "--step-length", "0.3"]},
        {"others": "adaptive", "observation": estimates},
        {"others": "cycle", "every": 7.5},
        {"others": "max-pressure-tuned", "sumo_options": ["--end", "20"]},
        {"others": Erratic()},
        {"reward": lambda light: light.lanes[0].saturation_flow},
        {"config": {"sensing": "loops"}},
        {"config": {"sensors": {"noise": 0.3, "miss": 0.2, "delay": 2, "range": 60}}, "observation": "pressure"},
        {"others": "adaptive", "config": {"messages": {"loss": 0.3}, "sensors": {"noise": 0.3}}},
    ],
    ids=lambda given: "-".join(given),
)
@pytest.mark.filterwarnings("error")
def test_a_run_repeats_the_episode(given, pair, tmp_path):
    given = {"sumo_options": SHORT} | given
    env, trained, tested = greensplit.env(pair, "r0c0", **given), Recorder(), Recorder()
    last = play(env, trained, seed=5)[-1][2]
    same = {key: given[key] for key in ("config", "sumo_options") if key in given}
    summary = greensplit.run(pair, tmp_path, controller=env.controller(tested), seed=5, **same)
    assert tested.seen == trained.seen and len(tested.seen) > 3
    assert last["mean_delay"] == summary["mean_delay"] > 0 and last["audit_faults"] == 0
    assert env.summary == {key: summary[key] for key in env.summary}
    assert sorted(summary["controlled"]) == ["r0c0", "r0c1"] and summary["controller"] == "trained"


def test_the_other_lights_are_under_their_own_controller(pair, tmp_path):
    config, greens = variant(pair, tmp_path, logic("r0c1", FOUR_STAGES)), {}
    twin = greensplit.parallel_env(config, every=20).controller(restless)
    for name in ("native", "actuated", "adaptive", "twin"):
        env = greensplit.env(config, "r0c0", others=twin if name == "twin" else name, every=15)
        greensplit.run(config, tmp_path / name, controller=env.controller(lambda o: o[0] > 0))
        ours, greens[name] = (
            {length for _, length, state in shown(tmp_path / name / "sumo/signals.xml", light)[1:] if "y" not in state}
            for light in ("r0c0", "r0c1")
        )
        assert ours == {12}
    assert greens["native"] == {25, 6, 2} and 2 in greens["twin"] and max(greens["twin"]) <= 20
    assert len(set(map(frozenset, greens.values()))) == 4


def test_every_form_of_policy_gives_the_episodes_delay_in_a_study(pair, tmp_path):
    class Model:
        """As Stable-Baselines3 and sb3-contrib have it."""

        def predict(self, observation, state=None, deterministic=False, action_masks=None):
            calls = 1 + (state or 0)
            assert deterministic and calls <= 24
            return np.array(busiest(observation, {"action_mask": action_masks})), calls

    def together(observations, infos):
        return {light: busiest(observations[light], infos[light]) for light in observations}

    config = variant(pair, tmp_path, nema("r0c0", EIGHT_PHASES), end=120)
    env = greensplit.parallel_env(config, observation=lambda light: [lane.vehicles for lane in light.lanes])
    delay = play_all(env, seed=3)[-1][2]["r0c0"]["mean_delay"]
    controllers = {
        "each": env.controller({"r0c0": Model(), "r0c1": busiest}),
        "joint": env.controller(together, joint=True),
    }
    rows = greensplit.compare(config, tmp_path / "study", controllers=controllers, seeds=[3], jobs=1)
    assert [(row["status"], row["audit_faults"]) for row in rows] == [("ok", 0)] * 2
    assert [row["mean_delay"] for row in rows] == pytest.approx([delay] * 2, abs=1e-3)


def test_the_plugin_shows_a_policy_the_same(pair):
    env, trained, tested = greensplit.env(pair, "r0c0", sumo_options=SHORT), Recorder(), Recorder()
    play(env, trained, seed=5)
    plugin = greensplit.Plugin(pair, controller=env.controller(tested), sumo_options=["--seed", "5"])
    libsumo.start(plugin.command())
    plugin.attach(libsumo)
    for _ in range(119):
        libsumo.simulationStep()
        plugin.step()
    libsumo.close()
    assert tested.seen == trained.seen and list(plugin.left_alone) == ["r0c1"]


def test_a_policy_that_does_not_fit_is_refused(cross, pair, tmp_path):
    env, other = greensplit.parallel_env(pair), variant(pair, tmp_path, logic("r0c1", FOUR_STAGES))
    for scenario, policy, words in (
        (cross, busiest, "no light 'r0c1'"),
        (other, busiest, "other stages or lanes"),
        (pair, lambda _: 9, "from 0 to 1"),
        (pair, lambda _: 1 / 0, "policy <lambda> raised ZeroDivisionError"),
        (pair, "model.zip", "not a policy"),
        (pair, {"r0c0": busiest}, "'r0c1' is left out"),
    ):
        with pytest.raises(GreensplitError, match=words):
            greensplit.run(scenario, tmp_path / "run", controller=env.controller(policy))
    with pytest.raises(GreensplitError, match="SUMO runs 'fixed'"):
        greensplit.Plugin(pair, controller=greensplit.env(pair, "r0c0", others="fixed").controller(busiest))
    with pytest.raises(GreensplitError, match="own detectors"):
        env.controller(busiest).choose(greensplit.LightView("r0c0", 0, 0, 0, ()))

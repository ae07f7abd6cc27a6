import numpy as np
import pytest

from benchmarks.scenarios import table
from benchmarks.tuning import design, effects


@pytest.mark.parametrize("changes", [1, 11, 20])
def test_a_factorial_design_tells_each_changes_effect_from_the_others_and_from_the_seeds(changes):
    made, planted = design(changes, 4, "any"), np.linspace(-0.1, 0.2, changes)
    found, error = effects(made, 4, np.exp(made @ planted) * np.resize([10, 20, 15, 40], len(made)))
    assert found == pytest.approx(planted) and error == pytest.approx(0, abs=1e-9)


def test_its_error_is_that_of_the_difference_of_two_halves():
    made, chance = design(20, 4, "any"), np.random.default_rng(0)
    errors = [effects(made, 4, np.exp(chance.normal(0, 0.1, 32)))[1] for _ in range(200)]
    assert np.mean(np.square(errors)) == pytest.approx(2 * 0.1**2 / 16, rel=0.1)


@pytest.mark.parametrize("ours", ["adaptive", "adaptive@abc1234"])
def test_a_kept_commit_is_compared_with_the_release_and_not_the_release_with_itself(ours):
    delays = {ours: 30.0, "adaptive@release": 40.0}
    results = {"town": {name: [{"mean_delay": delay, "teleports": 0}] for name, delay in delays.items()}}
    assert "| town | 30.0 | 40.0 | 0.75 |" in table(results, list(delays), "mean_delay")

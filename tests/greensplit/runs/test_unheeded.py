"""Nothing that a user asks for is dropped in silence, and nothing that is heeded is warned of."""

import warnings

import pytest

import greensplit
from controller.errors import GreensplitWarning
from tests.helpers import TWO_STAGES, cli, logic, variant


def settings(folder, text):
    (folder / "s.toml").write_text(text)
    return folder / "s.toml"


@pytest.mark.parametrize(
    ("text", "ignoring", "heeding"),
    [
        ('paper_cost = "congestion"', "adaptive", "paper"),
        ("paper_cycle = 60", "cycle", "paper"),
        ("max_rounds = 900", "look-ahead", "adaptive"),
        ("[priority]\nbus = 9", "cycle", "adaptive"),
        ('sensing = "loops"', "actuated", "max-pressure"),
        ("min_green = 9", "native", "fixed"),
        ('[light."r0c0"]\nmax_wait = 60', "actuated", "max-pressure"),
    ],
)
def test_a_setting_with_no_effect_is_named(text, ignoring, heeding, cross, tmp_path):
    config, key = variant(cross, tmp_path, end=5), "priority" if "priority" in text else text.split()[-3]
    with pytest.warns(GreensplitWarning, match=f"{key} has no effect under {ignoring}"):
        greensplit.run(config, tmp_path / "run", controller=ignoring, config=settings(tmp_path, text))
    with warnings.catch_warnings():
        warnings.simplefilter("error", GreensplitWarning)
        greensplit.run(config, tmp_path / "run", controller=heeding, config=settings(tmp_path, text))


@pytest.mark.parametrize("controller", ["adaptive", "actuated"])
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("min_green = 25", "min_green = 25 gives way to a maxDur of 20 s"),
        ("max_green = 6", "max_green = 6 gives way to a least green of 10 s"),
        ("max_wait = 20", "max_wait = 20 gives way to its cycle of least greens, 26 s"),
        ("max_wait = 200", "max_wait = 200 is over the safety rule's 120 s"),
    ],
)
def test_a_limit_that_the_program_overrules_is_named(text, said, controller, cross, tmp_path, recwarn):
    phases = [(15 if d > 3 else d, state, *['minDur="10" maxDur="20"'] * (d > 3)) for d, state in TWO_STAGES]
    config = variant(cross, tmp_path, logic("r0c0", phases), end=5)
    summary = greensplit.run(config, tmp_path / "run", controller=controller, config=settings(tmp_path, text))
    expected = [said, *["actuated cannot keep max_wait"] * (controller == "actuated" and "max_wait" in text)]
    assert [notice.partition(";")[0].partition(", which")[0] for notice in summary["notices"]["r0c0"]] == expected


def test_a_study_says_each_thing_once_on_one_line(cross, tmp_path):
    phases = [(15 if d > 3 else d, state, *['maxDur="20"'] * (d > 3)) for d, state in TWO_STAGES]
    config = variant(cross, tmp_path, logic("r0c0", phases), end=5, random="true", max_depart_delay=9)
    limits = settings(tmp_path, 'paper_cost = "congestion"\nmin_green = 25')
    done = cli(
        "compare", config, "--controllers", "fixed,actuated", "--seeds", 2, "--config", limits, "--out", tmp_path / "o"
    )
    starts = [" ".join(line.split()[:4]) for line in done.stderr.splitlines()]
    assert done.returncode == 0 and starts == [
        "Warning: paper_cost has no",
        "Warning: random is ignored,",
        "Warning: max-depart-delay is ignored,",
        "Warning: r0c0 (min_green =",
    ]


def test_the_plugin_warns_too(cross, tmp_path):
    with pytest.warns(GreensplitWarning, match="paper_cost has no effect under adaptive"):
        greensplit.Plugin(cross, config=settings(tmp_path, 'paper_cost = "congestion"'))

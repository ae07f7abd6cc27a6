import json
import threading
from functools import partial

import numpy as np
import pytest

import greensplit
from greensplit.settings import read_settings
from tests.helpers import ROOT, shown, variant


class Every:
    def __init__(self, seconds):
        self.seconds = seconds

    def choose(self, light):
        return (light.stage + (light.elapsed >= self.seconds)) % len(light.stages)


@pytest.mark.parametrize("controller", [Every(12), partial(Every, seconds=12), f"{__name__}:Every(seconds=12)"])
def test_parameters_reach_the_signals(controller, cross, tmp_path):
    summary = greensplit.run(variant(cross, tmp_path, end=70), tmp_path / "run", controller=controller)
    greens = [length for _, length, state in shown(tmp_path / "run/sumo/signals.xml", "r0c0") if "G" in state]
    assert set(greens) == {12} and summary["controller"] == f"{__name__}:Every"


def test_a_dict_is_read_as_the_file_is(tmp_path):
    given = {"min_green": np.int64(8), "light": {"A": {"max_green": 30}}, "sensors": {"noise": np.float64(0.5)}}
    (tmp_path / "s.toml").write_text("min_green = 8\nlight.A.max_green = 30\nsensors.noise = 0.5")
    assert json.dumps(read_settings(given).record()) == json.dumps(read_settings(tmp_path / "s.toml").record())
    assert given.keys() == {"min_green", "light", "sensors"}


_locked = Every(5)
_locked.lock = threading.Lock()
WRONG = [
    ({"out": None}, "out is None"),
    ({"config": 3}, "config is 3"),
    ({"config": {"min_gren": 5}}, "Did you mean 'min_green'"),
    ({"config": {"min_green": "5"}}, "a number from 1 to 120"),
    ({"config": {"light": {7: {}}}}, "7 is not text"),
    ({"sumo_options": "--end 5"}, "a list of words"),
    ({"sumo_options": [None]}, "a list of words"),
]
WRONG_FOR_RUN = [
    ({"scenario": 3}, "scenario is 3"),
    ({"seed": "1"}, "whole number"),
    ({"backend": ["traci"]}, "traci or libsumo"),
    ({"controller": None}, "not a controller"),
    ({"controller": np.ones(2)}, "not a controller"),
    ({"controller": lambda light: 0}, "method choose"),
    ({"controller": Every}, "missing a required argument: 'seconds'"),
    ({"controller": partial(Every, 3)}, "by name"),
    ({"controller": f"{__name__}:Every(second=3)"}, "Did you mean 'seconds'"),
    ({"controller": "adaptive(gap=3)"}, "takes no parameters"),
]
WRONG_FOR_COMPARE = [
    ({"scenarios": [3]}, "a scenario is 3"),
    *(({"seeds": seeds}, "It must be") for seeds in (0, 2.0, "3", True, [], [1.5], [-1], None, range(10**12))),
    ({"seeds": [3, 3]}, "twice"),
    ({"seeds": [1_000_001], "controllers": ["webster"]}, "tuned on seed"),
    ({"jobs": "2"}, "jobs is '2'"),
    ({"controllers": 3}, "a list of controllers"),
    ({"controllers": {}}, "at least one"),
    *(({"controllers": {label: "fixed"}}, "text on one line") for label in (1, " ", "a\nb")),
    ({"controllers": [_locked]}, "cannot be copied"),
    ({"vary": "scale=1,2"}, "one key"),
    ({"vary": {"scale": 2}}, "a list of values"),
    ({"vary": {"scale": [1, 0]}}, "above 0"),
    ({"vary": {"scale": [1, 1.0]}}, "twice"),
    ({"vary": {"noise": [1]}}, "Did you mean 'sensors.noise'"),
    ({"vary": {"sensors.miss": [0, 2]}}, "with sensors.miss = 2"),
    ({"vary": {"light.r0c9.min_green": [6]}}, "no light 'r0c9'"),
    ({"vary": {"seconds": [1, 2]}, "controllers": [Every(3)]}, "give its class"),
]


@pytest.mark.parametrize(
    ("function", "given", "words"),
    [("run", *case) for case in WRONG + WRONG_FOR_RUN] + [("compare", *case) for case in WRONG + WRONG_FOR_COMPARE],
)
def test_a_wrong_argument_is_named_before_anything_is_written(function, given, words, cross, tmp_path):
    usual = {"scenario": cross} if function == "run" else {"scenarios": cross, "controllers": ["fixed"]}
    with pytest.raises(greensplit.GreensplitError, match=words):
        getattr(greensplit, function)(**usual | {"out": tmp_path / "out"} | given)
    assert not (tmp_path / "out").exists()


def merge():
    """Two approaches share 60 s at 2 s a vehicle, and empty into one exit."""
    full, none = np.full(3, 100.0), np.zeros(3)
    cells = dict.fromkeys(("capacity", "demand", "supply"), full) | {"volume": (40, 20, 0), "a": np.ones(3, np.float32)}
    cells |= dict.fromkeys(("inflow", "inflow_low", "inflow_high", "b", "w"), none)
    turns = {"from": range(2), "to": [np.int64(2)] * 2} | dict.fromkeys(("ratio", "low", "high"), np.ones(2))
    return {"cycle": np.int32(60), "cells": cells | {"headway": [2] * 3, "junction": [0, 0, -1]}, "turns": turns}


@pytest.mark.parametrize("solver", ["primal-dual", "paper-central"])
def test_solve_from_arrays(solver):
    result = greensplit.solve(merge(), solver=solver)
    assert result["status"] == "optimal" and result["flows"] == pytest.approx([25, 5, 30], abs=0.1)


def test_solve_over_several_steps_from_arrays_or_a_file(tmp_path):
    (tmp_path / "p.json").write_text(
        json.dumps(merge() | {"format": 2, "steps": 2}, default=lambda a: np.array(a).tolist())
    )
    for problem in (merge() | {"steps": 2}, tmp_path / "p.json"):
        flows = greensplit.solve(problem)["flows_by_step"]
        assert flows == pytest.approx(np.array([[25, 5, 30], [15, 15, 30]]), abs=0.1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"problem": [1]}, "a dict of arrays"),
        ({"problem": merge() | {"cells": merge()["cells"] | {"a": np.ones((3, 1))}}}, r"cells.a\[0\] is a list"),
        ({"problem": merge() | {"cells": merge()["cells"] | {"b": np.full(3, np.nan)}}}, "finite"),
        ({"problem": merge() | {"cycle": object()}}, "number of seconds"),
        ({"solver": None}, "one of primal-dual"),
        ({"tolerance": "1"}, "above 0"),
        ({"max_rounds": 0}, "whole number"),
    ],
)
def test_solve_refuses(given, words):
    with pytest.raises(greensplit.GreensplitError, match=words):
        greensplit.solve(**{"problem": merge()} | given)


def test_solve_warns_if_it_gives_up():
    with pytest.warns(UserWarning, match="max_rounds"):
        assert greensplit.solve(ROOT / "tests/formats/1/run/problem-3.json", max_rounds=1)["status"] == "unconverged"

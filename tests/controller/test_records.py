"""Records are shared between layers, runs and threads, so none may change."""

from dataclasses import is_dataclass

import pytest

from controller import equipment, network
from controller.estimation import observation
from controller.estimation.loops import virtual_zones
from controller.model import links, plant, problem
from controller.planning import planner
from controller.policies import max_pressure
from controller.solvers import base, driver, dual_ascent, final_value, partition, program
from controller.solvers.exchange import Exchange

SOLVING = base, driver, dual_ascent, final_value, partition, program, problem, plant


@pytest.mark.parametrize(
    "module", [equipment, network, links, observation, virtual_zones, planner, max_pressure, *SOLVING]
)
def test_every_record_is_frozen(module):
    records = [kind for kind in vars(module).values() if is_dataclass(kind) and kind is not Exchange]  # It counts.
    assert all(kind.__dataclass_params__.frozen for kind in records)

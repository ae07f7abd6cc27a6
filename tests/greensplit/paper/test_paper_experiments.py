import csv

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from controller.solvers import make_solver
from greensplit.commands.paper import paper
from greensplit.paper.closed_loop import LEVELS, multipliers, networks, simulate


def compare(level):
    roads = networks(1)["uneven"]
    return (simulate(roads, LEVELS[level], solver, "paper", 100, 1) for solver in (None, make_solver("primal-dual")))


def test_at_normal_inflow_the_optimum_spreads_vehicles_better_and_passes_as_many():
    fixed, optimal = compare("normal")
    assert optimal.cost.mean() < 0.95 * fixed.cost.mean()
    assert optimal.outflow[20:].mean() == pytest.approx(8 * 105, rel=0.01)
    assert fixed.outflow.mean() == pytest.approx(optimal.outflow.mean(), rel=0.02)


def test_at_high_inflow_the_optimum_passes_more():
    fixed, optimal = compare("high")
    assert optimal.outflow.mean() > 1.05 * fixed.outflow.mean()


def test_the_multipliers_settle():
    problem = simulate(networks(1)["uneven"], LEVELS["normal"], None, "paper", 20, 1).problems[-1]
    steps = np.linalg.norm(np.diff(multipliers(problem), axis=0), axis=1)
    assert steps[-1] < 1e-3 * steps[0]


def test_the_command_writes_plots_and_tables(tmp_path):
    result = CliRunner().invoke(paper, ["--out", str(tmp_path), "--cycles", "3"], catch_exceptions=False)
    assert result.exit_code == 0
    for name in ("even", "uneven", "multipliers", "observations"):
        assert imread(tmp_path / f"{name}.png").std() > 0
    assert (tmp_path / "report.md").read_text(encoding="utf-8") in result.output
    assert len((tmp_path / "cycles.csv").read_text().splitlines()) == 1 + 8 * 3
    table = list(csv.DictReader((tmp_path / "observations.csv").read_text().splitlines()))
    assert len(table) == 28
    for entry in table:
        assert 0.5 < int(entry["final_value"]) / int(entry["published_final_value"]) < 1.5

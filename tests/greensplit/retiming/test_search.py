"""The search's parts, and its course in SUMO."""

import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from adapters.files.scenario import load
from adapters.site import read_site
from controller.planning.cycles.loads import Loads, Sample
from greensplit.commands.grid import make_grid
from greensplit.retiming.search.catchments import NOBODY, catchments
from greensplit.retiming.search.course import LEAST
from greensplit.retiming.search.probes import best_step
from greensplit.retiming.search.searching import Budget, search
from greensplit.retiming.search.simulator import Bench, simulate
from greensplit.retiming.timings.frames import read_frames
from greensplit.retiming.timings.periods import choose_switches
from greensplit.settings import Settings
from tests.helpers import plain_delay, trips, variant


def test_a_step_goes_downhill_and_not_far_on_noise():
    assert best_step(150, 100, 70) == 1 and best_step(70, 100, 150) == -1
    assert 0 < best_step(101, 100, 99.5) < 0.2 and best_step(900, 100, 110) == 0.25 and best_step(0, 0, 0) == 0


def test_counts_with_a_break_between_them_get_a_plan_each():
    def day(hours):
        rates = {t: np.array([0.2 * any(a <= t / 3600 < b for a, b in hours)]) for t in range(25200, 68400, 300)}
        return [Sample(t, t + 300, Loads(rate, *[None] * 5), None) for t, rate in rates.items()]

    assert choose_switches(day([(7, 9), (16, 18)]), None, ()) == (15.75 * 3600,)
    assert choose_switches(day([(7, 10)]), None, ()) == () and len(choose_switches(day([(7, 19)]), None, ())) == 3


def test_the_emptying_of_the_network_gets_no_plan():
    rates = [0.1, 0.2, 0.2, 0.2, 0.25, 0.25, 0.25, 0.25, 0.02]
    samples = [Sample(300 * k, 300 * k + 300, Loads(np.array([r]), *[None] * 5), None) for k, r in enumerate(rates)]
    assert choose_switches(samples, 2, ()) == (1200,)


def test_delay_is_put_down_to_the_roads_and_periods_that_have_it(pair, tmp_path):
    site = read_site(load(pair))
    places = catchments(site.roads, ["r0c0", "r0c1"])
    assert [places[edge] for edge in ("west0_r0c0", "r0c0_r0c1", "r0c1_east0")] == [(NOBODY, 0), (0, 1), (1, NOBODY)]
    (tmp_path / "plan.xml").write_text("<additional/>")
    periods = simulate(Bench(site.scenario, (150.0,), places), tmp_path / "plan.xml", 3)
    asked = (f'<edgeData id="{side}" {side}="150" file="edges.xml" withInternal="true"/>' for side in ("end", "begin"))
    (edges := tmp_path / "edges.add.xml").write_text(f"<additional>{''.join(asked)}</additional>")
    total = plain_delay(pair, tmp_path, "--seed", "3", "-a", str(edges)) * len(trips(tmp_path / "plain.xml"))
    assert sum(period.total for period in periods) == pytest.approx(total, abs=0.2)
    # SUMO's roads add up to more than its trips, because a vehicle can be on two at once.
    roads = sum(float(edge.get("timeLoss", 0)) for edge in ET.parse(tmp_path / "edges.xml").iter("edge"))
    waits = sum(float(trip["departDelay"]) for trip in trips(tmp_path / "plain.xml"))
    assert sum(period.at([0, 1], beyond=True) for period in periods) == pytest.approx(roads + waits, abs=1)


def test_each_period_gets_its_own_splits_and_a_search_resumes(tmp_path):
    shape = {"north_south": (1.6, 0.2), "east_west": (0.2, 1.6), "duration": 600, "lanes": 1, "turns": (0, 1, 0)}
    site = read_site(load(variant(make_grid(tmp_path, rows=1, cols=1, demand=400, **shape), tmp_path, end=600)))
    frames = read_frames(site, Settings(), None)[0]

    def searched(workers, budget):
        with ThreadPoolExecutor(workers) as pool:
            return search(site, frames, Settings(), (2, ()), budget, tmp_path / "search", pool, lambda *_: None)

    first = searched(1, Budget(26))
    ((morning,), (evening,)), (switch,) = first.day.plans, first.day.switches
    assert morning.splits[0] > morning.splits[1] and evening.splits[0] < evening.splits[1] and switch == 300
    assert 16 < first.simulations <= 26 and not first.reused
    damaged, missing, *_ = (tmp_path / "search").glob("*/*.json")
    damaged.write_text("{")
    missing.unlink()
    again = searched(2, Budget(26))
    assert again.day == first.day and again.reused == first.simulations - 2
    late = searched(1, Budget(26, seconds=0.0))
    assert late.simulations <= LEAST and late.out_of_time and not again.out_of_time

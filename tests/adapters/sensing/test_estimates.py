"""What the detectors let us estimate, against what SUMO's vehicles really did."""

import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import libsumo
import numpy as np
import pytest

import greensplit
from adapters import site
from adapters.files import scenario, staging
from adapters.process.connection import launch
from adapters.sensing import cells, detectors
from adapters.sensing.detectors import write_detectors
from greensplit.commands.grid import make_grid
from greensplit.runs.loop import Loop
from greensplit.runs.setup import Setup
from greensplit.settings import Settings
from tests.helpers import dual_carriageway, variant

CYCLE = 60


def estimates_of(seen):
    """Of the lights' lanes."""
    model, turns = seen.model, seen.model.lane_turns
    return SimpleNamespace(
        volume=seen.state.volume[model.lanes],
        turns=turns,
        inflow=partial(model.inflow, turns, model.lanes),
        inflow_rate=model.inflow_rate(turns, model.lanes),
        saturation_flow=model.saturation_flow,
    )


def observe(config, folder, seconds, controller="cycle", sensing="zones"):
    """Run a controller, and follow every vehicle beside it."""
    found = site.read_site(scenario.load(config))
    settings = Settings(sensing=sensing)
    limits = settings.limits(found.roads.junctions)
    layout = cells.lay_out(found.candidates(limits), found.roads, loops_alone=settings.loops_alone)
    file = found.write_detectors(limits, folder / "d.xml", loops_alone=settings.loops_alone, exit_links=True)
    options = staging.with_files(found.scenario.options, [], [file])
    seen = SimpleNamespace(moves=Counter(), entries=defaultdict(Counter), samples=[], roads=found.roads)
    with launch(staging.write_config(options, folder / "run.sumocfg"), folder / "log", "libsumo") as sumo:
        setup = Setup(found, found.repertoires(limits, skipping=False), controller, settings)
        lights, _ = found.survey(sumo, setup.repertoires)
        loop, last = Loop(sumo, setup, lights, 0.0, 1.0, guest=False), {}
        seen.network, seen.layout = loop.network, layout
        for now in range(seconds):
            loop.step(float(now))
            if now % CYCLE == 0:
                truth = [sumo.lane.getLastStepVehicleNumber(cell) for cell in loop.network.cells]
                seen.samples.append((estimates_of(loop.seen), truth))
            sumo.simulationStep()
            for vehicle in sumo.vehicle.getIDList():
                route, place = sumo.vehicle.getRoute(vehicle), sumo.vehicle.getRouteIndex(vehicle)
                place += sumo.vehicle.getRoadID(vehicle).startswith(":")
                if vehicle not in last:
                    seen.entries[now // CYCLE][route[0]] += 1
                elif place != last[vehicle]:
                    seen.moves[route[place - 1], route[place]] += 1
                last[vehicle] = place
        loop.detectors.counters.read(float(seconds), movements := np.arange(len(layout.movements)))
        seen.counts, seen.final = loop.detectors.counters.totals[movements], estimates_of(loop.seen)
        seen.shares, seen.rates = loop.seen.state.shares, loop.seen.model.arrival_rate[loop.seen.model.lanes]
    seen.edges = np.array([found.roads.lanes[cell].edge for cell in loop.network.cells])
    return seen


def counted(seen):
    counts = Counter()
    for link, count in zip(seen.layout.movements, seen.counts, strict=True):
        counts[seen.roads.lanes[link.source].edge, seen.roads.lanes[link.target].edge] += count
    return +counts


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("truth")
    return observe(make_grid(folder, rows=2, cols=2, turns=(15, 55, 30), demand=550, duration=1800), folder, 1800)


def test_movement_counts_are_exact_though_the_loops_are_cleared(seen):
    assert counted(seen) == seen.moves
    assert seen.moves.total() > 4000


def test_volumes(seen):
    errors = [abs(estimates.volume - truth) for estimates, truth in seen.samples]
    assert np.mean(errors) < 0.1 < 1 < np.mean([truth for _, truth in seen.samples])


def test_volumes_from_loops_alone_do_not_drift(tmp_path):
    """Lane changes, and trips that begin and end between two loops, would each add up in a plain count."""
    config = make_grid(tmp_path, rows=1, cols=2, demand=450, duration=2400)
    flows = [("west0_r0c0", "r0c0_r0c1", 'arrivalPos="100"'), ("r0c1_r0c0", "r0c0_west0", 'departPos="90"')]
    text = "".join(f'<flow id="{a}" from="{a}" to="{b}" {more} end="2400" period="20"/>' for a, b, more in flows)
    samples = observe(variant(config, tmp_path, text), tmp_path, 2400, "adaptive", "loops").samples
    errors, truths = np.array([estimates.volume - truth for estimates, truth in samples]), [t for _, t in samples]
    assert abs(errors[-15:]).mean() < 0.45 * np.mean(truths[-15:]) and abs(errors[-15:].mean()) < 0.3
    assert "laneArea" not in (tmp_path / "d.xml").read_text()


def test_loops_alone_count_a_lanes_turns_together_and_estimate_them_from_the_exits(tmp_path):
    config = make_grid(tmp_path, rows=1, cols=1, turns=(10, 45, 45), demand=500, duration=1500)
    seen = observe(config, tmp_path, 1500, "adaptive", "loops")
    assert not any(":" in loop.get("lane") or loop.get("nextEdges") for loop in ET.parse(tmp_path / "d.xml").getroot())
    flows = seen.shares * seen.rates[seen.network.movements.cell]
    turns = np.array([link.direction for link in seen.layout.movements])
    ways = {(seen.roads.lanes[k.source].edge, seen.roads.lanes[k.target].edge): k for k in seen.layout.movements}
    for turn in "lsr":  # Before anything is counted, three in four are taken to go straight on.
        truth = sum(count for way, count in seen.moves.items() if ways[way].direction == turn) / seen.moves.total()
        assert flows[turns == turn].sum() / flows.sum() == pytest.approx(truth, abs=0.05)


def test_a_file_of_loops_that_count_each_turn_as_version_0_2_wrote_it_still_serves(tmp_path):
    config = make_grid(tmp_path, rows=1, cols=1, demand=400, duration=200)
    roads = replace(site.read_site(scenario.load(config)).roads, may_open=False, turn_loops=True)
    file = write_detectors(cells.lay_out(["r0c0"], roads, loops_alone=True), roads, 1.0, tmp_path / "old.xml")
    assert 'id="greensplit:north0_r0c0_0:r0c0_west0_0"' in file.read_text() and ":line" not in file.read_text()
    plugin = greensplit.Plugin(config, config={"sensing": "loops"})
    libsumo.start(["sumo", "-c", str(config), "-a", str(file)])
    plugin.attach(libsumo)
    for _ in range(300):
        libsumo.simulationStep()
        plugin.step()
    assert libsumo.simulation.getMinExpectedNumber() == 0 < plugin._loop.seen.model.entered.sum()
    libsumo.close()


def test_turning_ratios_between_roads(seen):
    turns, rate = seen.final.turns, np.bincount(seen.network.movements.cell, seen.counts)
    pairs = set(zip(seen.edges[turns.source], seen.edges[turns.target], strict=True))
    assert len(pairs) == 24
    for source, target in pairs:
        own = (seen.edges[turns.source] == source) & (seen.edges[turns.target] == target)
        traffic = sum(count for (start, _), count in seen.moves.items() if start == source)
        estimate = (turns.ratio * rate[turns.source])[own].sum() / traffic
        assert estimate == pytest.approx(seen.moves[source, target] / traffic, abs=0.05)


def test_ratio_bounds_hold_the_long_run_ratio_and_are_narrow(seen):
    # Counts are exact, so the truth for a turn is its movements' share times the target lane's share of its road.
    network, turns = seen.network, seen.final.turns
    passed = np.bincount(network.movements.cell, seen.counts)
    exits = np.array([seen.roads.lanes[link.target].edge for link in seen.layout.movements])
    truth = [
        seen.counts[(network.movements.cell == i) & (exits == seen.edges[j])].sum() / passed[i]
        * passed[j] / passed[seen.edges == seen.edges[j]].sum()
        for i, j in zip(turns.source, turns.target, strict=True)
    ]  # fmt: skip
    assert np.mean([(e.turns.low <= truth) & (truth <= e.turns.high) for e, _ in seen.samples]) >= 0.9
    assert np.mean(turns.high - turns.low) < 0.2


def test_inflow_bounds_hold_the_next_cycle_and_are_narrow(seen):
    held, widths = [], []
    for number, (estimates, _) in enumerate(seen.samples):
        for edge in set(seen.edges[seen.network.at_edge]):
            _, low, high = (bound[seen.edges == edge].sum() for bound in estimates.inflow(CYCLE))
            held.append(low <= seen.entries[number][edge] <= high)
            widths.append(high - low)
    assert np.mean(held) >= 0.9
    assert np.mean(widths) < 2.2 * 550 * CYCLE / 3600
    assert seen.final.inflow_rate[seen.network.at_edge].sum() * 3600 == pytest.approx(8 * 550, rel=0.12)
    assert seen.final.inflow_rate[~seen.network.at_edge].sum() * 3600 < 0.1 * 8 * 550


def test_saturation_flow_is_lower_where_left_turns_block(seen):
    left = np.char.endswith(np.array(seen.network.cells), "_1")[seen.network.services.cell]
    flows = 3600 * seen.final.saturation_flow
    assert flows[left].mean() < flows[~left].mean()
    assert 1200 < flows[~left].mean() < 2200


def test_counts_hold_without_internal_lanes(pair, tmp_path):
    seen = observe(variant(pair, tmp_path, no_internal_links="true"), tmp_path, 500)
    # SUMO's loop drops a vehicle that changes lane while still over it.
    assert dict(counted(seen)) == pytest.approx(dict(seen.moves), abs=1)


def test_counts_carry_over_when_sumo_clears_its_loops(pair, tmp_path, monkeypatch):
    monkeypatch.setattr(detectors, "_PERIOD", 200.0)
    seen = observe(pair, tmp_path, 500)
    assert seen.counts.sum() == pytest.approx(seen.moves.total(), abs=2)


def test_empty_roads_and_trips_that_begin_or_end_mid_road(pair, tmp_path):
    flows = [("west0_r0c0", "r0c0_r0c1", 'arrivalPos="60"'), ("r0c1_r0c0", "r0c0_west0", 'departPos="90"')]
    text = "".join(f'<flow id="{a}" from="{a}" to="{b}" {more} end="900" period="10"/>' for a, b, more in flows)
    (tmp_path / "mid.xml").write_text(f"<routes>{text}</routes>")
    seen = observe(variant(pair, tmp_path, route_files="mid.xml"), tmp_path, 900)
    inflows = {edge: 3600 * seen.final.inflow_rate[seen.edges == edge].sum() for edge in set(seen.edges)}
    assert inflows == pytest.approx(dict.fromkeys(inflows, 0) | {"west0_r0c0": 360, "r0c1_r0c0": 360}, abs=30)
    assert seen.final.turns.ratio[seen.edges[seen.final.turns.source] == "west0_r0c0"].max() < 0.1


@pytest.mark.parametrize("gap", [28, 40])
def test_a_median_holds_what_fits_between_its_signals(gap, tmp_path):
    """The two junctions take about 8 m of the gap."""
    network = observe(dual_carriageway(tmp_path, gap), tmp_path, 1).network
    between = {cell: places for cell, places in zip(network.cells, network.spacing, strict=True) if places < np.inf}
    assert between == pytest.approx(dict.fromkeys(["a_b_0", "b_a_0"], (gap - 8) / 7.5), abs=0.5)

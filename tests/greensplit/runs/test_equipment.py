"""Imperfect detectors and messages, in real runs."""

import xml.etree.ElementTree as ET

import pytest

import greensplit
from controller.errors import GreensplitWarning
from tests.helpers import TWO_STAGES, logic, shown, variant

POOR = {"sensors": {"noise": 0.5, "miss": 0.3, "delay": 2, "range": 60}, "messages": {"loss": 0.3, "delay": 0.01}}


@pytest.mark.filterwarnings("ignore::controller.errors.GreensplitWarning")
@pytest.mark.parametrize(
    ("controller", "sensing"), [("adaptive", "zones"), ("cycle", "zones"), ("max-pressure", "loops")]
)
def test_poor_equipment_repeats_and_breaks_no_rule(controller, sensing, pair, tmp_path):
    sound, poor, again = (
        greensplit.run(pair, tmp_path, controller=controller, seed=1, config={"sensing": sensing} | config)
        for config in ({}, POOR, POOR)
    )
    assert sound["mean_delay"] != poor["mean_delay"] == again["mean_delay"] and poor["audit_faults"] == 0


def test_a_users_controller_is_told_the_readings_as_they_come(cross, tmp_path):
    counts = set()

    class Watcher:
        def choose(self, light):
            counts.update(lane.near for stage in light.stages for lane in stage.lanes)
            return int(light.time // 20) % len(light.stages)

    greensplit.run(cross, tmp_path, controller=Watcher(), config={"sensors": {"noise": 0.3}})
    assert len(counts) > 500


def test_no_zone_reaches_beyond_the_range(cross, tmp_path):
    plugin = greensplit.Plugin(cross, config={"sensors": {"range": 50}})
    lengths = {
        lane.get("id"): float(lane.get("length")) for lane in ET.parse(cross.parent / "grid.net.xml").iter("lane")
    }
    zones = list(ET.parse(plugin.write_detectors(tmp_path / "d.xml")).iter("laneAreaDetector"))
    assert max(lengths[zone.get("lane")] - float(zone.get("pos")) for zone in zones) == pytest.approx(50, abs=0.01)


def test_a_light_that_misses_most_vehicles_says_so_and_keeps_its_programs_offset(cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", TWO_STAGES, offset=17), end=700)
    with pytest.warns(GreensplitWarning, match="miss most vehicles"):
        summary = greensplit.run(
            config, tmp_path / "run", config={"sensors": {"miss": 0.9}}, sumo_options=["--scale", "1.5"]
        )
    assert "miss most vehicles" in summary["notices"]["r0c0"][-1] and summary["audit_faults"] == 0
    greensplit.run(config, tmp_path / "own", controller="native")
    ours, own = (shown(tmp_path / name / "sumo" / "signals.xml", "r0c0")[-4:] for name in ("run", "own"))
    assert ours == own


def test_what_the_equipment_cannot_reach_is_named(cross, tmp_path):
    with pytest.warns(GreensplitWarning, match="no effect under actuated"):
        greensplit.run(cross, tmp_path, controller="actuated", config={"sensors": {"miss": 0.5}})
    with pytest.warns(GreensplitWarning, match="Each light solves its own roads"):
        greensplit.Plugin(cross, config={"messages": {"delay": 2}})


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"sensors": {"miss": 90}}, "from 0 to 1"),
        ({"sensors": {"nosie": 1}}, "Did you mean 'noise'"),
        ({"messages": {"delay": -1}}, r"under \[messages\]"),
        ({"sensors": 0.5}, r"heading \[sensors\]"),
    ],
)
def test_bad_settings_are_refused(config, words, cross):
    with pytest.raises(greensplit.GreensplitError, match=words):
        greensplit.Plugin(cross, config=config)

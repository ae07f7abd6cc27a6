"""A ramp meter's reds are its purpose, so no controller may shorten them."""

import pytest

import greensplit
from adapters.process import install
from tests.helpers import TWO_STAGES, logic, variant


def ramp(folder, lanes_after, phases):
    nodes = '<node id="a" x="-200" y="0"/><node id="J" x="0" y="0" type="traffic_light"/><node id="b" x="90" y="0"/>'
    edges = f'<edge id="in" from="a" to="J" numLanes="2"/><edge id="out" from="J" to="b" numLanes="{lanes_after}"/>'
    ways = "".join(f'<connection from="in" to="out" fromLane="{k}" toLane="{k % lanes_after}"/>' for k in range(2))
    cars = '<flow id="cars" from="in" to="out" end="200" period="2" departLane="free"/>'
    for name, text in {"n": nodes, "e": edges, "x": ways, "r": cars}.items():
        (folder / f"{name}.xml").write_text(f"<routes>{text}</routes>")
    install.execute("netconvert", ["-n", "n.xml", "-e", "e.xml", "-x", "x.xml", "-o", "net.xml"], folder)
    (folder / "base.xml").write_text('<c><net-file value="net.xml"/><route-files value="r.xml"/></c>')
    return variant(folder / "base.xml", folder, logic("J", phases), end=200)


def in_turn(green, yellow, red):
    return [
        (s, state) for a in ("Gr", "rG") for s, state in ((green, a), (yellow, a.replace("G", "y")), (red, "rr")) if s
    ]


@pytest.mark.parametrize(("lanes_after", "times"), [(2, (2, 0, 4)), (2, (12, 3, 2)), (1, (2, 1, 0)), (1, (6, 3, 8))])
def test_a_meter_is_left_alone_and_named(lanes_after, times, tmp_path):
    config = ramp(tmp_path, lanes_after, in_turn(*times))
    own, ours = (greensplit.run(config, tmp_path / name, controller=name) for name in ("native", "adaptive"))
    assert "ramp meter" in ours["left_alone"]["J"] and ours["arrivals"] == own["arrivals"] > 10


def test_a_signal_that_lets_two_lanes_merge_is_controlled(tmp_path):
    assert greensplit.run(ramp(tmp_path, 1, in_turn(25, 3, 1)), tmp_path / "run")["controlled"] == ["J"]


@pytest.mark.parametrize("limits", ["", 'minDur="10"'])
def test_a_crossroads_with_short_durations_is_no_meter(limits, cross, tmp_path):
    phases = [(3, state, *[limits] * ("G" in state)) for _, state in TWO_STAGES]
    config = variant(cross, tmp_path, logic("r0c0", phases, kind="actuated"), end=20)
    assert greensplit.run(config, tmp_path / "run", controller="max-pressure")["controlled"] == ["r0c0"]

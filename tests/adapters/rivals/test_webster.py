import pytest

import greensplit
from tests.helpers import EW, NS, TWO_STAGES, logic, shown, variant


def greens(north, west, cross, folder, program=TWO_STAGES):
    """Webster's plan for an hour of straight traffic from two sides, in vehicles an hour over two lanes."""
    ways = {("north0_r0c0", "r0c0_south0"): north, ("west0_r0c0", "r0c0_east0"): west}
    start = 'departLane="best" departSpeed="max" end="3600"'
    flows = "".join(f'<flow id="{a}" from="{a}" to="{b}" number="{n}" {start}/>' for (a, b), n in ways.items())
    (folder / "flows.xml").write_text(f"<routes>{flows}</routes>")
    config = variant(cross, folder, logic("r0c0", program), route_files="flows.xml", end=3600)
    greensplit.run(config, folder / "run", controller="webster")
    lengths = {state: length for _, length, state in shown(folder / "run/sumo/signals.xml", "r0c0")}
    assert lengths[program[1][1]] == 3
    return lengths[NS], lengths[EW]


def test_the_plan_follows_websters_formula(cross, tmp_path):
    # Flow ratios of 0.4 and 0.2, and 8 s lost: a cycle of (1.5 × 8 + 5) / 0.4 = 42.5 s. Its 34.5 s of effective
    # green go 2 to 1, and each shown green is a second longer.
    assert greens(1440, 720, cross, tmp_path) == pytest.approx((24, 12.5), abs=1)


def test_the_plan_keeps_the_programs_limits(cross, tmp_path):
    limited = [(d, state, *['minDur="15" maxDur="20"'] * (d > 3)) for d, state in TWO_STAGES]
    assert greens(1440, 720, cross, tmp_path, limited) == (20, 15)

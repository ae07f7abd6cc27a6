"""The sheet has what SUMO shows under the plan, for each kind of light, and plans change safely."""

import xml.etree.ElementTree as ET
from itertools import pairwise

import pytest
from openpyxl import load_workbook

from adapters.audit.log import read_entries
from adapters.files.scenario import load
from adapters.site import read_site
from controller.errors import GreensplitError
from greensplit.commands.grid import make_grid
from greensplit.retiming.search.starts import existing
from greensplit.retiming.sheet.workbook import write_sheet
from greensplit.retiming.timings.frames import Setting, read_frames, shared_cycles
from greensplit.retiming.timings.schedule import Day, spells_by_light, write_plan
from greensplit.retiming.verdict import plan_faults
from greensplit.settings import read_settings
from tests.greensplit.retiming.reading import assert_fixed_plan_is_shown, page, signals, spans
from tests.helpers import EIGHT_PHASES, FOUR_STAGES, faults, logic, nema, variant, waut

LINKS = {1: 11, 2: 1, 3: 15, 4: 5, 5: 3, 6: 9, 7: 7, 8: 13}  # one that each NEMA phase alone protects


def framed(config, control=None, **rules):
    site = read_site(load(config))
    return site, read_frames(site, read_settings(rules), control)[0]


def handed_over(config, folder, settings, switches=(), control=None, **rules):
    """The sheet's page, and SUMO's log under the plan. `settings` are the wanted splits and the zero, by period."""
    site, (frame,) = framed(config, control, **rules)
    day = Day(switches, tuple((Setting(frame.fit(own, frame.cycle(own)), zero),) for own, zero in settings))
    spells = spells_by_light([frame], day, site.programs)
    write_sheet(folder / "timing.xlsx", site, [frame], day, spells, [])
    plan = write_plan(spells, folder / "plan.add.xml")
    return page(folder / "timing.xlsx", "r0c0"), signals(config, plan, "r0c0", folder)


def breaches(config, end):
    """Of the existing program's terms, over the whole log."""
    entries = [entry._replace(program="own-greensplit") for entry in read_entries(config.parent / "log.xml")["r0c0"]]
    return faults(config, end, None, entries=entries)


def test_a_fixed_plan_with_walks_before_and_after(tmp_path):
    config = make_grid(tmp_path, rows=1, cols=1, pedestrians=50, all_red=2, duration=60)
    config = variant(config, tmp_path, end=400)
    tables, log = handed_over(config, tmp_path, [((34, 27), 11)], walk=12)
    assert_fixed_plan_is_shown(tables["Proposed"], log)
    assert tables["Proposed"]["Cycle"] == [61] and min(tables["Proposed"]["Minimum green"]) >= 12
    walks = {length for link in range(16, 20) for _, length in spans(log, link, "G")}
    assert walks == {*tables["Proposed"]["Walk"]}
    # The crossing of the north arm walks beside the east-west traffic, and link 1 comes from the north.
    (start, length), *_ = spans(log, 16, "G")
    assert (
        min(time for time, _ in spans(log, 1, "G", start)) - start - length
        == tables["Proposed"]["Pedestrian clearance"][1]
    )
    (tmp_path / "none.xml").write_text("<additional/>")
    assert_fixed_plan_is_shown(tables["Existing"], signals(config, tmp_path / "none.xml", "r0c0", tmp_path))


def test_the_existing_offset_is_at_the_same_reference(cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES[3:] + FOUR_STAGES[:3], offset=-13))
    _, (frame,) = framed(config)
    tables, log = handed_over(config, tmp_path, [existing(frame)])
    assert_fixed_plan_is_shown(tables["Existing"], log)
    (tmp_path / "none.xml").write_text("<additional/>")
    assert signals(config, tmp_path / "none.xml", "r0c0", tmp_path) == log


def test_a_coordinated_actuated_plan_keeps_its_cycle_as_greens_vary(cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES), end=700)
    tables, log = handed_over(config, tmp_path, [((30, 14, 28, 14), 7)], control="actuated")
    table = tables["Proposed"]
    assert table["Offset reference"] == ["start of the green of stage 1"]
    for stage, state in enumerate(state for _, state in FOUR_STAGES if "y" not in state and "G" in state):
        own = [
            (time, length) for time, length, shown in log if shown == state and time > 86
        ]  # SUMO starts out of step.
        assert all(table["Minimum green"][stage] <= length <= table["Maximum green"][stage] for _, length in own)
        assert stage != 1 or {time % table["Cycle"][0] for time, _ in own} == {*table["Offset"]}
        assert stage != 2 or len({length for _, length in own}) > 1


@pytest.mark.parametrize(
    ("control", "rules", "broken"),
    [
        ("fixed", {"min_cycle": 50}, set()),
        ("actuated", {"min_cycle": 50}, set()),
        ("fixed", {"min_cycle": 60}, {"minimum cycle"}),
        ("actuated", {"min_green": 15}, {"minimum green"}),
    ],
)
def test_a_plan_is_audited_by_the_users_rules(control, rules, broken, cross, tmp_path):
    config = variant(cross, tmp_path, end=400)
    handed_over(config, tmp_path, [((20, 30), 3)], control=control)
    logs = [(read_entries(tmp_path / "log.xml"), 400)]
    assert {fault.rule for fault in plan_faults(*framed(config, control, **rules), logs, False)} == broken


@pytest.mark.parametrize("kind", ["TS2", "Type 170"])
def test_a_nema_plan_by_phase_number(kind, cross, tmp_path):
    phases = EIGHT_PHASES | {6: (EIGHT_PHASES[6][0], 12, 40, 4, 2)}
    config = variant(cross, tmp_path, nema("r0c0", phases, controllerType=kind), end=500)
    wanted = dict(zip((1, 2, 5, 6, 3, 4, 7, 8), (12, 30, 15, 27, 10, 22, 12, 20), strict=True))
    tables, log = handed_over(config, tmp_path, [(tuple(wanted.values()), 9)], control="fixed")
    table, (cycle,) = tables["Proposed"], tables["Proposed"]["Cycle"]
    assert ET.parse(tmp_path / "plan.add.xml").find("tlLogic").get("type") == "NEMA"
    assert tables[""]["Phase"] == sorted(wanted) and table["Split"] == [wanted[n] for n in sorted(wanted)]
    assert tables[""]["Movements"][:2] == ["NBL", "(SBL) SBT SBR"] and tables["Existing"]["Cycle"] == ["free"]
    for k, link in enumerate(LINKS.values()):
        greens = spans(log, link, "G", 2 * cycle)
        assert {length for _, length in greens} == {table["Green"][k]}
        assert {later - earlier for (earlier, _), (later, _) in pairwise(greens)} == {cycle}
    assert {length for _, length in spans(log, 1, "y")} == {table["Yellow"][1]}
    start = spans(log, 1, "G", 2 * cycle)[0][0]
    assert start % cycle == (9 + 12) % cycle
    assert table["Offset"] == [(start + table["Split"][1] * ("all-red" in table["Offset reference"][0])) % cycle]


def test_no_nema_phase_is_starved_by_rounding(cross, tmp_path):
    phases = {number: (state, least, most, 3.2, 1.1) for number, (state, least, most, *_) in EIGHT_PHASES.items()}
    config = variant(cross, tmp_path, nema("r0c0", phases), end=900, scale=4)
    tables, log = handed_over(config, tmp_path, [((20, 20, 20, 20, 25, 1, 25, 1), 0)], sequence="all")
    # Phases 1 and 3 run beyond their old maxDur, which was a split and no limit.
    assert not [*plan_faults(*framed(config, sequence="all"), [(read_entries(tmp_path / "log.xml"), 900)], False)]
    for link in LINKS.values():
        starts = [start for start, _ in spans(log, link, "G", 200)]
        assert len(starts) > 5 and max(b - a for a, b in pairwise(starts)) < 1.5 * tables["Proposed"]["Cycle"][0]


def test_no_yellow_is_cut_when_only_the_left_turns_call(cross, tmp_path):
    flows = (
        f'<flow id="{a}" from="{a}0_r0c0" to="r0c0_{b}0" end="1500" period="{period}" departLane="best"/>'
        for a, b, period in (("north", "east", 7), ("south", "west", 23))
    )
    (tmp_path / "lefts.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    config = variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES), route_files=tmp_path / "lefts.xml", end=1500)
    tables, _ = handed_over(config, tmp_path, [((10, 20, 10, 20, 8, 13, 8, 13), 0)])
    assert breaches(config, 1500) == []
    assert tables["Proposed"]["Recall"] == ["–", "minimum"] * 4


@pytest.mark.parametrize("kind", ["fixed", "actuated", "NEMA"])
def test_plans_change_safely_and_reach_their_offsets(kind, cross, tmp_path):
    program = nema("r0c0", EIGHT_PHASES) if kind == "NEMA" else logic("r0c0", FOUR_STAGES)
    config = variant(cross, tmp_path, program, end=2200)
    splits = (
        [(12, 30, 12, 30, 11, 20, 11, 20), (11, 22, 11, 22, 11, 16, 11, 16)]
        if kind == "NEMA"
        else [(30, 14, 28, 14), (20, 12, 18, 12)]
    )
    settings = [(splits[0], 0), (splits[1], 17), (splits[1], 48)]
    tables, log = handed_over(config, tmp_path, settings, (600, 1380), None if kind == "NEMA" else kind, max_cycle=90)
    assert breaches(config, 2200) == []
    ends = [start + length for start, length in spans(log, 1, "G")]
    assert max(b - a for a, b in pairwise(ends)) <= 90 or kind == "NEMA"
    for title, since, until in (("plan 2 from 0:10", 950, 1380), ("plan 3 from 0:23", 1750, 2200)):
        table = tables[f"Proposed, {title}"]
        if kind == "fixed":
            assert_fixed_plan_is_shown(table, log, since, until)
        elif kind == "actuated":
            assert {(end + 4) % table["Cycle"][0] for end in ends if since < end < until} == {*table["Offset"]}
    assert [row[0] for row in tables["Schedule"].values()][-1] == "plan 3 (retimed-3)"


def test_settings_are_fitted_to_the_rules(pair):
    rules = {"min_green": 12, "group": {"both": {"lights": ["r0c0", "r0c1"]}}, "light": {"r0c1": {"max_cycle": 70}}}
    _, frames = framed(pair, **rules)
    assert frames[0].fit([1, 100], 60) == (15, 45) and frames[0].fit([1, 1], 500) == (53, 53)
    assert shared_cycles(frames, [100, 40]) == [70, 70] and shared_cycles(frames, [10, 10]) == [30, 30]


def test_a_light_under_a_waut_is_named(cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES) + waut("r0c0", "0", {100: "own"}))
    with pytest.raises(GreensplitError, match=r"r0c0 \(its WAUT would replace a new plan"):
        framed(config)


def test_names_stay_text(cross, tmp_path):
    net = cross.with_name("grid.net.xml").read_text().replace('tl="r0c0"', 'tl="=A1/2"')
    (tmp_path / "own.net.xml").write_text(net.replace('tlLogic id="r0c0"', 'tlLogic id="=A1/2"'))
    site, frames = framed(variant(cross, tmp_path, net_file=tmp_path / "own.net.xml"))
    write_sheet(tmp_path / "timing.xlsx", site, frames, Day((), ((None,),)), {}, [])
    book = load_workbook(tmp_path / "timing.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert book.sheetnames == ["Schedule", "=A1_2"] and sum(cell.value == "=A1/2" for cell in cells) == 2
    assert "f" not in {cell.data_type for cell in cells} and len(book["=A1_2"]._images) == 1

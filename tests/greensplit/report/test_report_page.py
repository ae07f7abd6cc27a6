"""The report in a real browser, against the runs' own files and SciPy."""

import re

import numpy as np
import pytest
from scipy import stats

import greensplit
from greensplit.report.labels import clock, told_apart
from greensplit.report.statistics import estimate
from tests.greensplit.report.street import AFTER, BEFORE, BEGIN, FLOWS, SEEDS, STREET, WARM_UP, run_of
from tests.helpers import rows, shown, trips

FITS = "document.documentElement.scrollWidth <= innerWidth"


def numbers(text):
    return [float(each.replace("−", "-").replace(",", "")) for each in re.findall(r"[−-]?\d[\d,]*\.?\d*", text)]


def by_seed(study, controller, column):
    """By light, approach and movement, where every seed has it."""
    tables = [greensplit.read_csv(run_of(study, controller, seed) / "approaches.csv") for seed in SEEDS]
    found = {(own[0]["light"], own[0]["approach"], own[0]["movement"]): own for own in zip(*tables, strict=True)}
    values = {place: [row[column] for row in own] for place, own in found.items()}
    return {place: np.array(own) for place, own in values.items() if None not in own}


def test_the_front_page_maps_the_change_and_lists_what_got_worse(study, visit):
    page, (before, after) = visit(study / "report.html"), (by_seed(study, name, "delay") for name in (BEFORE, AFTER))
    tests = {place: stats.ttest_rel(after[place], before[place]) for place in before}
    worse = [place for place, test in tests.items() if place[2] != "all" and test.confidence_interval().low > 0]
    listed = page.locator(".worse-off tbody tr").all_inner_texts()
    assert worse and sorted(re.search(r"edge (\S+)", row)[1] for row in listed) == sorted(place[1] for place in worse)
    marks = page.locator(".map .approach").evaluate_all(
        "all => all.map(road => [road.textContent, d3.rgb(road.getAttribute('stroke'))])"
    )
    assert len(marks) == 6
    for words, colour in marks:  # Red for more, and blue for less.
        was, now = numbers(words.rpartition(":")[2])[:2]
        assert abs(now - was) < 4 or (colour["r"] > colour["b"]) == (now > was)
    page.locator(".map circle").nth(1).click()
    page.locator("#junction-0-1 .plan").wait_for()
    assert "Light r0c1" in page.locator(".open").inner_text() and page.locator("main").is_hidden()
    page.go_back()
    page.locator("main").wait_for()


def test_a_junctions_page_has_its_lanes_stages_measures_and_timings(study, visit):
    page, place = visit(study / "report.html"), ("r0c0", "west0_r0c0", "through")
    page.locator(".index a").first.press("Enter")
    (junction := page.locator("#junction-0-0")).locator(".plan").wait_for()
    assert junction.locator(".plan .lane").count() == 8
    assert [stage.locator(".arrow").count() for stage in junction.locator(".stages svg").all()] == [8, 8]
    heads = junction.locator("thead th").all_inner_texts()
    cells = junction.locator("tr:has-text('edge west0_r0c0') + tr > *").all_inner_texts()
    for column, head, factor, step in (("delay", "Delay (s)", 1, 0.1), ("arrivals_on_green", "On green (%)", 100, 1)):
        before, after = (factor * by_seed(study, name, column)[place] for name in (BEFORE, AFTER))
        low, high = stats.ttest_rel(after, before).confidence_interval()
        expected = [before.mean(), after.mean(), (low + high) / 2, (high - low) / 2]
        assert numbers(cells[heads.index(head)]) == pytest.approx(expected, abs=0.51 * step)
    junction.locator("select").select_option(label=f"{STREET}, eastbound, through")
    for side, name in enumerate((BEFORE, AFTER)):
        chart, count = junction.locator(".coordination > div").nth(side), by_seed(study, name, "vehicles")[place][0]
        share = by_seed(study, name, "arrivals_on_green")[place][0]
        assert numbers(chart.locator("small").inner_text()) == pytest.approx([count, 100 * share], abs=2)
        assert chart.locator(".arrivals").get_attribute("d").count("M") == count
        drawn = junction.locator(".greens > div").nth(side).locator(".green").all()
        greens = [start for start, _, state in shown(run_of(study, name) / "sumo/signals.xml", "r0c0") if "G" in state]
        assert sum(each.get_attribute("d").count("M") for each in drawn) == sum(start > BEGIN for start in greens)
    assert "07:04" in junction.locator(".greens").inner_text()
    junction.locator("select").select_option(label="Mill Lane, southbound, through")
    count = by_seed(study, BEFORE, "vehicles")["r0c0", "north0_r0c0", "through"][0]
    assert f"{count} arrivals" in junction.locator(".coordination").inner_text()


def test_it_states_what_was_run_keeps_names_as_text_and_fits_a_phone(study, visit):
    page = visit(study / "report.html", 360, 740)
    stated = page.locator(".particulars").inner_text()
    for words in ("07:00 to 07:10", "due before 07:01", "1, 2, 3", f"{BEFORE}: fixed", "zones and loops", "SUMO 1."):
        assert words in stated
    assert f"greensplit {greensplit.__version__}" in stated and "safety rules" in stated and page.evaluate(FITS)
    page.get_by_role("link", name=STREET[:20]).last.click()
    page.locator(".open .plan").wait_for()
    assert STREET in page.locator(".open h2").inner_text() and STREET in page.locator(".open select").inner_text()
    assert page.evaluate(FITS) and not page.locator("img[src=x], td i, th i").count()
    page.locator(".open").get_by_role("link", name="Watch it in the replay").click()
    assert "(r0c1)" in page.locator(".panel h3:has-text('Mill')").first.inner_text() and page.evaluate(FITS)
    assert STREET in page.locator(".panel table").first.inner_text() and BEFORE in page.locator("h2").first.inner_text()


def test_it_prints_each_junction_on_a_sheet_of_its_own(study, visit):
    def sheets(paper):
        return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))

    page = visit(study / "report.html", round((210 - 26) / 25.4 * 96))  # A4 is the narrower, and Letter the shorter.
    whole = sheets("Letter")
    page.emulate_media(media="print")
    beyond = "[...document.querySelectorAll('td, th, figure')].some(e => e.getBoundingClientRect().right > innerWidth)"
    assert page.locator(".junction .coordination:visible").count() == 2 and not page.evaluate(beyond)
    page.evaluate("d3.selectAll('.junction').style('display', 'none'), null")
    assert whole == sheets("Letter") + 2
    page.evaluate("d3.selectAll('.junction').style('display', null), location.hash = 'junction-0-1'")
    page.locator("main").wait_for(state="hidden")
    assert sheets("A4") == 1


def test_travel_along_the_route_is_that_of_the_vehicles_that_drive_it(study):
    found = {row["measure"]: float(row["mean"]) for row in rows(study / "differences.csv")}
    for way, flow in (("route", "east"), ("return", "west")):
        driven = [
            [trip for trip in trips(run_of(study, AFTER, seed) / "tripinfo.xml") if trip["id"].startswith(flow)]
            for seed in SEEDS
        ]
        due = [[trip for trip in own if float(trip["depart"]) >= BEGIN + WARM_UP] for own in driven]
        for measure, key, margin in (("travel_time", "duration", 2.0), ("stops", "waitingCount", 0.02)):
            mean = np.mean([np.mean([float(trip[key]) for trip in own]) for own in due])
            assert found[f"{way}_{measure}"] == pytest.approx(mean, abs=margin)
    assert "from edge {} to {}".format(*FLOWS["west"][:2]) in (study / "report.html").read_text(encoding="utf-8")
    assert "And back: travel time" in (study.parent / "printed.txt").read_text(encoding="utf-8")


def test_approaches_that_share_a_direction_are_numbered_and_times_pass_midnight():
    approaches = [("a", "x", "eastbound"), ("a", "y", "eastbound"), ("a", "x", "eastbound"), ("b", "z", "eastbound")]
    assert list(told_apart(approaches).values()) == ["eastbound 1", "eastbound 2", "eastbound"]
    assert (clock(57_600), clock(86_400 + 3725)) == ("16:00", "01:02:05 (day 2)")


@pytest.mark.parametrize("gaps", [(1.0, -2.0, 4.0), (0.5, 3.0, -1.0, 6.0, 2.0)])
def test_the_seeds_said_to_settle_a_difference_do_so_four_times_in_five(gaps):
    seeds = estimate(gaps).seeds_to_settle
    studies = np.random.default_rng(1).normal(np.mean(gaps), np.std(gaps, ddof=1), (4000, seeds))
    assert np.mean(stats.ttest_1samp(studies, 0, axis=1).pvalue < 0.05) == pytest.approx(0.81, abs=0.04)

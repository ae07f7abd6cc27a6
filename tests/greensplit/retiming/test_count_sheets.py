"""Sheets as people save them give the same counts, and a bad cell is named."""

import datetime as dt

import pytest
from openpyxl import Workbook

from controller.errors import GreensplitError, GreensplitWarning
from greensplit.retiming.counts.sheets import read_counts

PLAIN = "junction,time,NBL,NBT\nA,12:45,5,1200\nA,13:00,0,31\n"
QUARTERS = (45900, 46800), (46800, 47700)
COUNTS = [
    ("A", name, *span, count)
    for span, counts in zip(QUARTERS, ((5, 1200), (0, 31)), strict=True)
    for name, count in zip(("NBL", "NBT"), counts, strict=True)
]
FORMS = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n"),
    "a title": "Counts; Main St, morning, by lane\n\n" + PLAIN,
    "letter case": PLAIN.replace("junction,time,NBL,NBT", " IntID , TIME ,nbl,Nb Thru"),
    "empty rows": PLAIN.replace("\n", "\n,,,\n\n"),
    "totals": PLAIN + "A,Total,5,1231\nTOTAL,,5,1231\n,Sum,5,1231\nCounted by hand\n",
    "a column of totals": "junction,time,NBL,NBT,Total\nA,12:45,5,1200,1205\nA,13:00,0,31,31\n",
    "no colon": PLAIN.replace(":", ""),
    "twelve hours": PLAIN.replace("12:45", "12:45 PM").replace("13:00", "1:00 p.m."),
    "twelve hours, unmarked": PLAIN.replace("13:00", "1:00"),
    "spans": PLAIN.replace("12:45", "12:45-1:00 PM").replace("13:00", "13:00 - 13:15"),
    "dates": PLAIN.replace(",12:45", ",2024-05-07 12:45:00").replace(",13:00", ",2024-05-07 13:00:00"),
    "seconds": PLAIN.replace("12:45", "45900").replace("13:00", "46800"),
    "thousands": PLAIN.replace("1200", '"1,200"').replace("31", "31.0"),
    "seconds in thousands": PLAIN.replace("12:45", "45.900").replace("13:00", "46 800"),
    "three decimals": PLAIN.replace(",5,", ",5.000,").replace(",0,", ",0.000,"),
    "exponents": PLAIN.replace("1200", "1.200000e+03").replace("31", "３１"),
    "merged cells": PLAIN.replace("A,13", ",13"),
    "the header again": PLAIN.replace("A,13", "junction,time,NBL,NBT\nA,13"),
    "two header rows": ",,Northbound,\nIntersection,Start Time,Left,Thru\n" + PLAIN.partition("\n")[2],
    "Synchro": 'Turning Movement Count\nDATE,TIME,INTID,NBL,NBT,\n5/7/2024,="1245",A,5,1200,\n5/7/2024,="1300",A,0,31,',
}


def read(folder, text, encoding="utf-8", **options):
    (folder / "counts.csv").write_bytes(text.encode(encoding))
    return read_counts(folder / "counts.csv", **options)


def plain(tallies):
    return [(" ".join(cell.text for cell in t.where), t.movement, t.begin, t.end, t.vehicles) for t in tallies]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_counts(form, tmp_path):
    assert plain(read(tmp_path, FORMS[form])) == COUNTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding, tmp_path):
    assert read(tmp_path, PLAIN.replace("A", "Süd"), encoding)[0].where[0].text == "Süd"


@pytest.mark.parametrize(
    "times", [("7:00", "7:15"), ("0700", "0715"), ("700", "715"), ("7.00", "7.15"), ("7 AM", "7:15am")]
)
def test_seven_in_the_morning(times, tmp_path):
    first = read(tmp_path, PLAIN.replace("12:45", times[0]).replace("13:00", times[1]))[0]
    assert (first.begin, first.end) == (25200, 26100)


def test_a_workbook_with_real_times_and_a_sheet_for_each_row(tmp_path):
    book = Workbook()
    book.active.append(["About these counts"])
    for row in (["A", dt.time(12, 45), 5, 1200.0], ["A", dt.datetime(2024, 5, 7, 13), 0, "31"]):
        sheet = book.create_sheet()
        for cells in (
            ["Title"],
            [],
            [None, "junction", "time", "NBL", "NBT"],
            [None, *row],
            [None, "Total", None, "=D4"],
        ):
            sheet.append(cells)
    book.save(tmp_path / "counts.xlsx")
    assert plain(read_counts(tmp_path / "counts.xlsx")) == COUNTS
    sheet["D4"] = "=1+2"
    book.save(tmp_path / "counts.xlsx")
    with pytest.raises(GreensplitError, match=r"sheet 'Sheet2', row 4, column D \(NBL\).*Open the workbook"):
        read_counts(tmp_path / "counts.xlsx")


@pytest.mark.parametrize(
    ("span", "seconds"), [("0,900", (0, 900)), ("900,1800", (900, 1800)), ("1600,1615", (57600, 58500))]
)
def test_the_long_form_takes_seconds_or_times(span, seconds, tmp_path):
    assert plain(read(tmp_path, f"From,To,Begin,End,Count\n-a,b,{span},7")) == [("-a b", "", *seconds, 7)]


@pytest.mark.parametrize(
    "text",
    [
        "junction,time,NBL,NBT,HV\nA,7:00,20,80,10",
        "junction,time,NBL,NBT,HV %\nA,7:00,20,80,10",
        "junction,time,NBL,NBT,NBL_HV,Trucks NBT\nA,7:00,20,80,2,8",
        "junction,time,class,NBL,NBT\nA,7:00,Cars,18,72\nA,7:00,Heavy,2,8\nA,7:00,Bicycles,9,9",
    ],
)
def test_heavy_vehicles(text, tmp_path):
    through = [tally for tally in read(tmp_path, text, minutes=15) if tally.movement == "NBT"]
    assert (sum(t.vehicles for t in through), sum(t.heavy for t in through)) == (80, pytest.approx(8))


def test_a_round_thousand_is_told_by_its_column(tmp_path):
    assert read(tmp_path, PLAIN.replace("1200", '"1,000"'))[1].vehicles == 1000


def test_half_a_percent_is_not_a_half(tmp_path):
    text = "junction,time,NBT,HV %\nA,7:00,200,0.5\nA,7:15,200,{}"
    assert [tally.heavy for tally in read(tmp_path, text.format(4))] == [1, 8]
    with pytest.raises(GreensplitError, match=r"row 2, column D.*may be 0\.5% or 50%"):
        read(tmp_path, text.format(0.04))
    book = Workbook()
    book.active.append(["junction", "time", "NBT", "HV %"])
    book.active.append(["A", "7:00-7:15", 200, 0.005])
    book.active["D2"].number_format = "0.0%"
    book.save(tmp_path / "counts.xlsx")
    assert read_counts(tmp_path / "counts.xlsx")[0].heavy == 1


def test_what_is_guessed_or_left_out_is_said(tmp_path):
    with pytest.warns(GreensplitWarning) as said:
        (tally,) = read(tmp_path, "junction,time,NBT,NBX\nA,7:00,80,3")
    assert tally.end - tally.begin == 3600
    assert "'NBX'" in str(said[0].message) and "--period" in str(said[1].message)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("31", "3l", r"row 3, column D \(NBT\): '3l' is not a whole number"),
        ("31", "-31", "row 3, column D"),
        ("31", "3.5", "row 3, column D"),
        ("5,1200\nA,13:00,0", "5.000,1200\nA,13:00,1.000", "row 2, column C.*may be 5 or 5000"),
        ("0,31", "x,y", "row 3, column C"),
        ("13:00", "25:00", r"row 3, column B \(time\): '25:00' is not a time"),
        ("13:00", "", "row 3, column B.*no time"),
        ("13:00", "12:45", "row 3.*already, in row 2"),
        ("A,12", ",12", "row 2, column A.*empty"),
        ("31", "31,4", "row 3, column E.*beyond the header"),
        ("time", "when", "no column time"),
        ("NBL", "NB Through", "say the same thing"),
        ("NBL,NBT", "a,b", "no counts under a header"),
        (PLAIN, "PK\x03\x04cut short", "not a whole XLSX"),
        (PLAIN, "junction,time,NBT\nA,900,1\nA,1200,1", "may be a time of day, or seconds"),
    ],
)
def test_a_bad_sheet_is_refused_with_the_place(old, new, words, tmp_path):
    with pytest.raises(GreensplitError, match=words):
        read(tmp_path, PLAIN.replace(old, new))

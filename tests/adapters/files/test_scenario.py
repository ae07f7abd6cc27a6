"""However a configuration is saved, it gives the result of its clean form."""

import gzip
import re
import shutil
import tempfile

import pytest

import greensplit
from adapters.files import scenario
from adapters.process import install
from tests.helpers import TWO_STAGES, logic, plain_delay, trips, variant

BODY = '<net-file value="grid.net.xml"/><route-files value="grid.rou.xml"/><end value="300"/>'


@pytest.fixture(scope="module")
def clean(cross, tmp_path_factory):
    out = tmp_path_factory.mktemp("clean")
    greensplit.run(cross, out, seed=3)
    return trips(out / "tripinfo.xml")


@pytest.fixture
def folder(cross, tmp_path):
    folder = shutil.copytree(cross.parent, tmp_path / "Straße & café")
    for name in ("grid.net.xml", "grid.rou.xml"):
        (folder / f"my {name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
    return folder


@pytest.mark.parametrize(
    ("body", "encoding"),
    [
        ('<input><n v="grid.net.xml"/><routes value="grid.rou.xml"/></input><e value="0:05:00"/>', "utf-8"),
        ('<net value="my%20grid.net.xml.gz"/><r value="my grid.rou.xml.gz"/><end value="300"/>', "utf-8"),
        ("<net-file>\n  grid.net.xml\n</net-file><r>\tgrid.rou.xml </r><end> 300 </end>", "utf-8"),
        (BODY, "utf-8-sig"),
        (BODY, "utf-16"),
        (BODY + '<output-prefix value="TIME_"/><human-readable-time value="true"/><random value="true"/>', "utf-8"),
        (BODY + '<remote-port value="1"/><output.format value="csv"/><max-depart-delay value="0"/>', "utf-8"),
    ],
)
def test_forms(body, encoding, folder, clean):
    (folder / "x.sumocfg").write_text(f"<configuration>\r\n{body}\r\n</configuration>", encoding=encoding)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    greensplit.run(folder / "x.sumocfg", folder.parent / "résultat 1", seed=3)
    assert trips(folder.parent / "résultat 1/tripinfo.xml") == clean
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_users_own_outputs_go_where_they_asked(cross, tmp_path, clean):
    own = '<inductionLoop id="mine" lane="west0_r0c0_0" pos="9" period="60" file="loop.xml"/>'
    config = variant(cross, tmp_path, own, output_prefix="a_", tripinfo="trips.xml", summary="sum.xml")
    greensplit.run(config, tmp_path / "run", seed=3, sumo_options=["--queue-output", str(tmp_path / "queue.xml")])
    assert trips(tmp_path / "run/tripinfo.xml") == trips(tmp_path / "a_trips.xml") == clean
    assert 'id="mine"' in (tmp_path / "a_loop.xml").read_text()
    assert (tmp_path / "a_sum.xml").exists() and (tmp_path / "a_queue.xml").exists()


def test_included_programs_count_and_no_end_runs_until_empty(cross, tmp_path):
    (tmp_path / "inner.xml").write_text(f"<additional>{logic('r0c0', TWO_STAGES)}</additional>")
    summary = greensplit.run(variant(cross, tmp_path, '<include href="inner.xml"/>', end=None), tmp_path / "run")
    assert summary["controlled"] == ["r0c0"]
    assert summary["arrivals"] == summary["vehicles"] > 100


def test_expanding_files_are_refused_before_sumo_sees_them(cross, tmp_path):
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    (tmp_path / "laughs.xml").write_text(f'<!DOCTYPE routes [<!ENTITY e0 "ha">{levels}]><routes id="&e9;"/>')
    (tmp_path / "bomb.xml.gz").write_bytes(gzip.compress(b" " * (1 << 20)) * 3000)
    with (tmp_path / "huge.xml").open("wb") as sparse:
        sparse.truncate(3 << 30)
    for name in ("laughs.xml", "bomb.xml.gz", "huge.xml"):
        with pytest.raises(greensplit.GreensplitError, match=f"{name}.*limit"):
            scenario.load(variant(cross, tmp_path, route_files=name))


def test_a_missing_system_library_names_its_package():
    printed = "sumo: error while loading shared libraries: libGL.so.1: cannot open shared object file"
    assert "install libgl1" in install.explain(printed)


@pytest.mark.parametrize("spelling", [" a.xml,\n   b.xml ", "a.xml,${FOLDER}/${NAME}.xml", "a.xml,~/b.xml"])
def test_file_lists_as_sumo_reads_them(spelling, cross, tmp_path, monkeypatch):
    (tmp_path / "with space").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "with space"))
    for name, value in (("FOLDER", tmp_path), ("NAME", "b"), ("HOME", tmp_path), ("USERPROFILE", tmp_path)):
        monkeypatch.setenv(name, str(value))
    for name in "ab":
        (tmp_path / f"{name}.xml").write_text("<additional/>")
    loaded = scenario.load(variant(cross, tmp_path, additional_files=spelling))
    assert loaded.additional_files == [tmp_path / "a.xml", tmp_path / "b.xml"]


def test_a_loaded_state_sets_the_begin(cross, tmp_path):
    plain_delay(cross, tmp_path, "--save-state.times", "100", "--save-state.files", str(tmp_path / "state.xml"))
    summary = greensplit.run(variant(cross, tmp_path, begin=None, load_state="state.xml"), tmp_path / "run")
    assert (summary["begin"], summary["controlled"], summary["audit_faults"]) == (100, ["r0c0"], 0)


def test_ids_that_sumo_writes_unescaped(cross, tmp_path):
    for name in ("grid.net.xml", "grid.rou.xml"):
        text = (cross.parent / name).read_text().replace("r0c0_east0", "B&amp;O")
        (tmp_path / name).write_text(re.sub('(tlLogic id|tl)="r0c0"', r'\1="Main &amp; &lt;1st&gt; é"', text), "utf-8")
    config = variant(cross, tmp_path, net_file="grid.net.xml", route_files="grid.rou.xml", end=100)
    (row,) = greensplit.compare(config, tmp_path / "study", controllers=["max-pressure"], seeds=1)
    assert (row["error"], row["audit_faults"]) == ("", 0) and row["arrivals"] > 10


def test_deep_nesting_is_refused_by_name(cross, tmp_path):
    with pytest.raises(greensplit.GreensplitError, match=r"own\.add\.xml has elements nested more than 100"):
        scenario.load(variant(cross, tmp_path, "<a>" * 2000 + "</a>" * 2000))

"""The user's own outputs come where, and as, plain SUMO writes them."""

import csv
import gzip
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import libsumo
import pytest

import greensplit
from adapters.files import outputs, scenario
from adapters.process import install
from controller.errors import GreensplitWarning
from tests.helpers import variant

WHOLE = {"tripinfo-output.write-unfinished": "true", "tripinfo-output.write-undeparted": "true", "end": 100}


def table(path, separator=";"):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as stream:
        return list(csv.reader(stream, delimiter=separator))


def both(cross, folder, additional=None, **options):
    """The folders in which plain SUMO and greensplit have run the same configuration."""
    plain, ours = (variant(cross, folder / name, additional, **WHOLE, **options) for name in ("plain", "ours"))
    install.execute("sumo", ["-c", str(plain)])
    greensplit.run(ours, folder / "run", controller="native")
    return plain.parent, ours.parent


@pytest.mark.parametrize(
    ("name", "header", "separator"), [("t.csv", "tag", ";"), ("t.csv.gz", "plain", ","), ("t.csv", "full", ";")]
)
def test_trips_as_a_table(name, header, separator, cross, tmp_path):
    options = {"output.column-header": header, "output.column-separator": separator, "device.emissions.probability": 1}
    plain, ours = both(cross, tmp_path, tripinfo_output=name, **options)
    assert table(ours / name, separator) == table(plain / name, separator) and len(table(ours / name)) > 40


def test_output_format_holds_for_the_users_files_and_not_for_ours(cross, tmp_path):
    loop = '<inductionLoop id="mine" lane="west0_r0c0_0" pos="9" period="20" file="loop.xml"/>'
    files = {"tripinfo_output": "trips", "queue_output": "queues.xml.gz", "statistic_output": "totals.xml"}
    plain, ours = both(cross, tmp_path, loop, **files, **{"output.format": "csv"})
    assert sorted(path.name for path in ours.iterdir()) == sorted(path.name for path in plain.iterdir())
    assert all(table(ours / name) == table(plain / name) for name in ("trips", "queues.xml.gz", "loop.xml"))
    assert table(ours / "totals.xml")[0] == table(plain / "totals.xml")[0]
    assert ET.parse(tmp_path / "run/tripinfo.xml").getroot().tag == "tripinfos"


def test_a_run_that_fails_leaves_the_users_outputs_under_their_own_names(cross, tmp_path):
    (tmp_path / "r.xml").write_text('<routes><trip id="v" depart="9" from="r0c0_east0" to="west0_r0c0"/></routes>')
    config = variant(cross, tmp_path, route_files="r.xml", queue_output="queues", **{"output.format": "csv"})
    with pytest.raises(greensplit.GreensplitError, match="no valid route"):
        greensplit.run(config, tmp_path / "run", controller="native")
    assert [path.name for path in tmp_path.glob("queues*")] == ["queues"]


def test_trips_as_parquet(cross, tmp_path):
    code = "import sys, pyarrow.parquet as p; t = p.read_table(sys.argv[1]); print(t.column_names, t[0].to_pylist())"
    code += "; print([round(float(x), 2) for x in t['tripinfo_timeLoss'].to_pylist()])"
    folders = both(cross, tmp_path, tripinfo_output="t.parquet", **{"output.compression": "uncompressed"})
    plain, ours = (subprocess.check_output([sys.executable, "-c", code, each / "t.parquet"]) for each in folders)
    assert ours == plain


def test_parquet_without_pyarrow_is_said_and_nothing_is_lost(cross, tmp_path, monkeypatch):
    monkeypatch.setattr(outputs, "find_spec", lambda _: None)
    with pytest.warns(GreensplitWarning, match="t.parquet.csv.*pip install pyarrow"):
        summary = greensplit.run(variant(cross, tmp_path, tripinfo_output="t.parquet", end=60), tmp_path / "run")
    assert len(table(tmp_path / "t.parquet.csv")) == 1 + summary["vehicles"]


@pytest.mark.parametrize("saving", [{"save-state.times": 20}, {"save-state.period": 20, "output-prefix": "a_"}])
def test_states_with_no_name_are_saved_beside_the_configuration(saving, cross, tmp_path):
    plain, ours = both(cross, tmp_path, **saving)
    expected = sorted(path.name for path in plain.glob("*state*"))
    assert sorted(path.name for path in ours.glob("*state*")) == expected != []
    own = variant(cross, tmp_path / "plugin")
    more = [word for option, value in saving.items() for word in (f"--{option}", str(value))]
    libsumo.start((_ := greensplit.Plugin(own)).command() + more)
    libsumo.simulationStep(100)
    libsumo.close()
    assert sorted(path.name for path in own.parent.glob("*state*")) == expected


def test_every_file_option_of_sumos_is_known_to_be_read_or_written(tmp_path):
    install.execute("sumo", ["--save-template", str(tmp_path / "all.xml")])
    files = {option.tag for option in ET.parse(tmp_path / "all.xml").iter() if option.get("type") == "FILE"}
    unknown = {name for name in files if not scenario.is_input(name) and not scenario.is_output(name)}
    assert unknown == {"configuration-file", "save-configuration", "save-template", "save-schema"}


def test_emission_tables_beside_the_configuration_are_found(cross, tmp_path):
    shutil.copytree(install.home() / "data/emissions/PHEMlight", tmp_path / "PHEMlight")
    for path in list(tmp_path.glob("PHEMlight/PC_G_EU4*")):
        path.rename(path.with_name(path.name.replace("EU4", "EU5")))  # SUMO's own folder has no such class.
    kind = '<vType id="DEFAULT_VEHTYPE" emissionClass="PHEMlight/PC_G_EU5"/>'
    config = variant(cross, tmp_path, kind, end=30, **{"device.emissions.probability": 1})
    assert greensplit.run(config, tmp_path / "run", controller="native")["co2_kg"] > 0

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from scipy import stats

import greensplit
from adapters.files.scenario import load
from greensplit.report.findings import cases
from greensplit.report.latex import escaped
from greensplit.report.sweeps import sweep_figure
from greensplit.studies.conduct import conduct, distinct
from greensplit.studies.names import folder_names
from greensplit.studies.study import plan_study
from greensplit.studies.workers import local_pool
from tests.greensplit.test_api import Every
from tests.helpers import ROOT, assert_refused, cli, plain_delay, rows, shown, variant

LABEL = "=../<b>_50% $x"


def test_a_parameter_is_varied_from_the_command_line(cross, tmp_path):
    controllers = f"fixed,{LABEL}={Every.__module__}:Every(seconds=99)"
    study = "--controllers", controllers, "--vary", "seconds=8,20", "--seeds", "3,5", "--out", tmp_path
    done = cli("compare", cross, *study, "--", "--end", 90, cwd=ROOT)
    assert "Reused 0 of 6 runs" in done.stdout, done.stderr
    table = greensplit.read_csv(tmp_path / "results.csv")
    expected = [(name, "seconds", value, seed) for name in ("fixed", LABEL) for value in (8, 20) for seed in (3, 5)]
    assert [(row["controller"], row["varied"], row["value"], row["seed"]) for row in table] == expected
    assert rows(tmp_path / "results.csv")[-1]["controller"] == f"'{LABEL}"
    fixed, ours = np.reshape([row["mean_delay"] for row in table], (2, 2, 2))
    differences = [row for row in greensplit.read_csv(tmp_path / "differences.csv") if row["measure"] == "mean_delay"]
    latex, page = (tmp_path / "table.tex").read_text(), (tmp_path / "report.html").read_text()
    for k, (value, row) in enumerate(zip((8, 20), differences, strict=True)):
        (log,) = tmp_path.glob(f"runs/cross/*/seconds-{value}/seed-5/sumo/signals.xml")
        assert {length for _, length, state in shown(log, "r0c0") if "G" in state} == {value}
        assert (row["ci_low"], row["ci_high"]) == pytest.approx(
            stats.ttest_rel(ours[k], fixed[k]).confidence_interval()
        )
        low, high = stats.ttest_1samp(ours[k], 0).confidence_interval()
        assert (
            rf"=../\textless{{}}b\textgreater{{}}\_50\% \$x & ${ours[k].mean():.1f} \pm {(high - low) / 2:.1f}$"
            in latex
        )
    assert f"goes from {ours[0].mean():.1f} s to {ours[1].mean():.1f} s" in page and "<b>" not in page
    assert (tmp_path / "figures/cross-sweep.pdf").exists()


def test_delay_is_plotted_against_demand_as_plain_sumo_scales_it(cross, tmp_path):
    config = variant(cross, tmp_path, end=90)
    study = plan_study([load(config)], "native", 2, tmp_path / "study", None, vary={"scale": np.array([3.0, 1.0])})
    with local_pool(2) as pool:
        line, _, (bars,) = sweep_figure(study, cases(study, conduct(study, pool))).axes[0].containers[0]
    plain = [[plain_delay(config, tmp_path, "--scale", scale, "--seed", seed) for seed in "12"] for scale in "13"]
    assert line.get_xydata() == pytest.approx(np.column_stack([(1, 3), np.mean(plain, axis=1)]))
    ends = np.transpose(stats.ttest_1samp(plain, 0, axis=1).confidence_interval())
    assert np.array(bars.get_segments())[:, :, 1] == pytest.approx(ends)


def test_a_setting_is_varied_over_the_config_and_only_where_it_can_matter(cross, tmp_path):
    config = {"max_green": 40, "sensors": {"miss": 0.1}, "light": {"r0c0": {"skip_stages": False}}}

    def jobs(key, values):
        study = plan_study([load(cross)], ["fixed", "cycle"], 1, tmp_path, config, vary={key: values})
        return [(run.controller, run.job.settings) for run in distinct(study.runs)]

    noisy = [(name, own.sensors.noise, own.sensors.miss) for name, own in jobs("sensors.noise", [0.2, 0.5])]
    assert noisy == [("fixed", 0, 0.1), ("cycle", 0.2, 0.1), ("cycle", 0.5, 0.1)]
    for key in ("min_green", 'light."r0c0".min_green'):
        limits = [own.lights["r0c0"] for _, own in jobs(key, [6, 9])]
        assert [(each.min_green, each.max_green, each.skip_stages) for each in limits] == [
            (6, 40, False),
            (9, 40, False),
        ] * 2


def test_a_parameter_with_a_settings_name(cross, tmp_path):
    class Own(Every):
        def __init__(self, min_green=5):
            super().__init__(min_green)

    def seconds(key):
        study = plan_study([load(cross)], [Own], 1, tmp_path, None, vary={key: [6, 9]})
        return [run.job.controller.record.get("parameters") for run in study.runs]

    assert seconds("controller.min_green") == [{"min_green": 6}, {"min_green": 9}]
    with pytest.warns(UserWarning, match=r"vary controller\.min_green"):
        assert seconds("min_green") == [None, None]


@pytest.mark.parametrize("options", [["--seeds", "5-3"], ["--vary", "scale"], ["--vary", "a=1", "--vary", "b=2"]])
def test_malformed_options_are_refused(options, cross):
    assert_refused(cli("compare", cross, *options), options[0], "give")


def test_each_label_has_a_safe_folder_of_its_own():
    names = folder_names(["a b", "A_b", "..", "/", "nul", "信" * 200, "信" * 201])
    assert names[:5] == ["a_b", "A_b-2", "__", "_", "nul_"]
    assert names[5] != names[6] and len(names[6].encode()) < 200


def test_latex_takes_no_label_for_a_command():
    assert escaped(r"[1] a--b \input{x}") == r"{[}1{]} a-{}-b \textbackslash{}input\{x\}"


def test_ids_join_with_sumos_and_stay_safe_in_a_spreadsheet(cross, tmp_path):
    for kind in ("net", "rou"):
        text = (cross.parent / f"grid.{kind}.xml").read_text()
        (tmp_path / f"{kind}.xml").write_text(text.replace("west0_r0c0", "-123#0").replace("east0_r0c0", "1"))
    config = variant(cross, tmp_path, net_file="net.xml", route_files="rou.xml", end=30)
    greensplit.run(config, tmp_path / "run", controller="paper")
    lanes = {lane.get("id") for lane in ET.parse(tmp_path / "net.xml").iter("lane")}
    assert {"-123#0_0", "1_0"} <= {row["cell"] for row in greensplit.read_csv(tmp_path / "run/cycles.csv")} <= lanes
    assert "'-123#0_0" in {row["cell"] for row in rows(tmp_path / "run/cycles.csv")}

import pytest

import greensplit
from tests.helpers import EW, NS, TWO_STAGES, assert_refused, cli, logic, plain_delay, rows


def plan(path, light="r0c0", green=12):
    phases = [(green if state in (NS, EW) else duration, state) for duration, state in TWO_STAGES]
    path.write_text(f"<additional>{logic(light, phases)}</additional>")
    return path


def test_a_plan_file_competes_with_the_delay_of_plain_sumo(cross, tmp_path):
    plan(tmp_path / "plan.add.xml")
    done = cli("compare", cross, "--controllers", "native,new=plan.add.xml", "--seeds", 1, "--out", ".", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    native, new = rows(tmp_path / "results.csv")
    expected = plain_delay(cross, tmp_path, "--seed", "1", "-a", str(tmp_path / "plan.add.xml"))
    assert new["controller"] == "new" and new["audit_faults"] == "0"
    assert float(new["mean_delay"]) == pytest.approx(expected) != float(native["mean_delay"])


def test_a_changed_plan_file_is_run_again(cross, tmp_path):
    path = tmp_path / "plan.add.xml"
    delays = [
        greensplit.compare(cross, tmp_path, controllers=[plan(path, green=green)], seeds=1)[0]["mean_delay"]
        for green in (12, 40)
    ]
    assert delays[0] < delays[1]


def test_a_wrong_plan_file_is_refused_before_any_run(cross, tmp_path):
    wrong = {
        "cannot read": tmp_path / "none.xml",
        "Did you mean 'r0c0'": plan(tmp_path / "other.xml", "r0c9"),
        "is no plan": cross.with_name("grid.rou.xml"),
    }
    for words, path in wrong.items():
        with pytest.raises(greensplit.GreensplitError, match=words):
            greensplit.compare(cross, tmp_path / "out", controllers=["native", str(path)])
    assert not (tmp_path / "out").exists()
    assert_refused(cli("run", cross, "--controller", "plan.add.xml", cwd=tmp_path), "only `compare`")

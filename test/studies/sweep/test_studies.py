"""sweep from Python, its curves, and its report."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError, simulate, sweep
from atf_ros.cli.main import main
from support.cases import ROOT
from support.runs import Page, trio

TEAM = trio(law={}, duration=40, tolerance=1e-3, network={"loss": 0.3})


def test_laws_meet_the_same_lost_messages_and_the_report_has_their_medians():
    laws = ["atf", f"{ROOT}/examples/paper_law.py:PaperLaw"]
    found = sweep(TEAM, {"law.type": laws, "law.alpha1": [0.3, 9]}, seeds=3, out="out")
    assert [(row["law.type"], row["seed"]) for row in found.rows[5:7]] == [("atf", 2), (laws[1], 0)]
    e_opt = found.curves["e_opt"]
    np.testing.assert_allclose(e_opt[6:9], e_opt[:3], rtol=0.05)
    assert [row["time"] for row in found.rows[:3]] == [row["time"] for row in found.rows[6:9]]
    assert (e_opt[0] != e_opt[1]).any() and np.isnan(found.curves["e_wz"][6]).all()
    alone = simulate(TEAM, overrides={"law.alpha1": 0.3, "seed": 1}, every=0.05)
    for name in ("e_opt", "distance"):
        expected = np.interp(found.time, alone.time, getattr(alone, name))
        np.testing.assert_allclose(found.curves[name][1], expected, rtol=0.1)

    assert main(["report", "out"]) == 0
    with Path("out/table.csv").open() as file:
        good, bad, *_ = csv.DictReader(file)
    assert float(good["time_median"]) == np.median([row["time"] for row in found.rows[:3]])
    assert float(good["messages_median"]) == np.median([row["messages"] for row in found.rows[:3]])
    assert (good["failures"], bad["failures"], bad["time_median"]) == ("0", "3", "")
    assert r"paper\_law.py" in Path("out/table.tex").read_text()
    assert "curves" in Page(Path("out/report.html").read_text()).images


def test_a_released_sweep_is_reported_and_the_users_text_stays_text():
    Path("old").mkdir()
    Path("old/sweep.json").write_text('{"format": 1, "scenario": "a.yaml", "vary": {"name": []}}')
    Path("old/sweep.csv").write_text(
        "run,name,seed,status,time\n1,=<b>\\x&,0,converged,3\n2,cut sh"
    )
    assert main(["report", "old"]) == 0
    assert "b" not in Page(Path("old/report.html").read_text()).tags
    assert "'=<b>" in Path("old/table.csv").read_text()
    assert r"\textbackslash{}x\& & 1 & 0 & 3.00" in Path("old/table.tex").read_text()


def test_a_script_needs_no_main_guard_and_nothing_is_written():
    script = "from atf_ros import sweep\nprint(len(sweep('quadratic', seeds=2, jobs=1).rows))\n"
    Path("script.py").write_text(f"import sys\nsys.path.insert(0, {str(ROOT)!r})\n{script}")
    run = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=60)
    assert run.stdout == "2\n" and [path.name for path in Path().iterdir()] == ["script.py"]


@pytest.mark.parametrize(
    "keys",
    [
        {"vary": ["rate"]},
        {"vary": {"rate": 5}},
        {"vary": {"rate": []}},
        {"vary": {"rat": [5]}},
        {"seeds": 1.5},
    ],
)
def test_bad_arguments_are_named(keys):
    with pytest.raises(InputError):
        sweep("quadratic", **keys)

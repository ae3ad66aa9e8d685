import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from atf_ros import InputError, simulate
from atf_ros.cli.main import main
from atf_ros.studies.sweep.axes import Axis, parse_axis
from atf_ros.studies.sweep.plot import plot_sweep, sweep_figure
from atf_ros.studies.sweep.table import Row, SweepTable
from support.cases import ROOT


def table(folder="out"):
    with Path(folder, "sweep.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a=0.10, 1e-3,auto", ("0.10", "1e-3", "auto")),
        ("a={type: ring},{p: 1, b: [1, 2]},'x,y'", ("{type: ring}", "{p: 1, b: [1, 2]}", "'x,y'")),
        ("a=2:8:4", ("2", "4", "6", "8")),
        ("a=0.01:1:3:log", ("0.01", "0.1", "1")),
    ],
)
def test_values_are_kept_as_written(text, values):
    assert parse_axis(text) == ("a", values)


@pytest.mark.parametrize("text", ["a", "a=", "=1", "a={b", "a=0:1:3:log", "a=1:2:0", "a=1:5"])
def test_a_malformed_axis_is_refused(text):
    with pytest.raises(InputError, match="KEY=A,B,C"):
        parse_axis(text)


def test_each_row_is_the_run_that_sim_would_give(capsys):
    graphs = "graph={type: ring},{type: ring, directed: true}"
    words = ["--vary", "law.alpha1=0.5,7", "--vary", graphs, "--vary", "law.tracker=flow,ratio"]
    words += ["--set", "seed=3", "--set", "tolerance=0.1", "--seeds", "2", "--jobs", "2"]
    # Flow cannot run on a one-way ring, which spoils those cells alone.
    assert main(["sweep", "surveillance", *words, "--out", "out"]) == 1
    assert "16 runs" in capsys.readouterr().out
    rows = table()
    assert [int(row["run"]) for row in rows] == list(range(1, 17))
    assert [row["status"] for row in rows[::2]] == [
        *("converged", "converged", "error", "converged"),
        *("diverged", "diverged", "error", "diverged"),
    ]
    keys = {"law.alpha1": 0.5, "graph": {"type": "ring"}, "seed": 4, "tolerance": 0.1}
    assert rows[1]["seed"] == "4"
    assert float(rows[1]["cost"]) == simulate("surveillance", overrides=keys).cost[-1]
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "words",
    [
        [],
        ["--vary", "law.alpha3=1,2"],
        ["--vary", "law.alpha1=1,-2"],
        ["--vary", "rate=5,10", "--vary", "rate=20"],
        ["--vary", "seed=1,2", "--seeds", "2"],
        ["--seeds", "1000000"],
        ["--seeds", "2", "--jobs", "0"],
    ],
)
def test_bad_input_is_refused_before_anything_is_written(words):
    assert main(["sweep", "quadratic", *words]) == 2
    assert not list(Path().iterdir())


def test_earlier_output_is_never_overwritten():
    Path("out").mkdir()
    Path("out/sweep.csv").write_text("mine")
    assert main(["sweep", "quadratic", "--seeds", "2", "--out", "out"]) == 2
    assert Path("out/sweep.csv").read_text() == "mine"


def test_the_users_text_is_neither_a_formula_nor_mathematics():
    axes = [Axis("name", ("=1+1", "@A1", "-3", r"$\oops{$"))]
    written = SweepTable(Path(), axes)
    for number, value in enumerate(axes[0].values):
        written.add(Row(number, (value,), 0, {"status": "unsettled", "cost": -1.5}))
    assert [row["name"] for row in table(".")] == ["'=1+1", "'@A1", "-3", r"$\oops{$"]
    assert table(".")[0]["cost"] == "-1.5"
    plot_sweep(r"$\oops{$", axes, written.rows, Path("plot.png"))


def test_ctrl_c_keeps_the_finished_runs_and_leaves_no_process():
    words = ["--set", "tolerance=0", "--vary", "duration=1,1000000", "--jobs", "1", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "atf_ros", "sweep", "quadratic", *words],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            while process.poll() is None and not (Path("out/sweep.csv").exists() and table()):
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            # The pipes close only once every worker has gone too.
            out, err = process.communicate(timeout=90)
        finally:
            process.kill()
    assert process.returncode == 0 and "Traceback" not in err and "leaked" not in err
    assert "Interrupted after 1 of 2 runs" in out
    assert [row["duration"] for row in table()] == ["1"]


def test_a_scenarios_warning_is_given_once_and_not_for_every_run(capfd):
    scenario = str(ROOT / "test" / "data" / "run-format-1" / "scenario.yaml")
    words = ["--set", "problem.terrain.grid.origin=[500, 500]", "--vary", "rate=10,20,30"]
    assert main(["sweep", scenario, *words, "--jobs", "1"]) == 0
    (line,) = capfd.readouterr().err.strip().splitlines()  # An old rich adds an empty one.
    assert line.startswith("atf: warning:") and "grid" in line


def test_a_plot_of_many_lines_names_each_and_draws_no_two_alike():
    axes = [Axis("law.alpha1", ("1", "2")), Axis("seed", tuple(map(str, range(17))))]
    measures = {"status": "converged", "time": 1.0}
    cells = [(gain, seed) for gain in axes[0].values for seed in axes[1].values]
    rows = [SimpleNamespace(cell=cell, measures=measures) for cell in cells]
    figure = sweep_figure("many", axes, rows)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [
        f"seed = {seed}" for seed in range(17)
    ]
    assert len({(line.get_color(), line.get_marker()) for line in figure.axes[0].lines}) == 17

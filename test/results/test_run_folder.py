import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest

from atf_ros.exceptions import AtfError, InputError
from atf_ros.results.reading import read_run
from atf_ros.results.run_folder import create_run_folder
from atf_ros.results.trace import RunWriter
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine, run
from support.cases import ROOT, six_robots
from support.runs import disk_full_after, own_plants, record, trio

IMPAIRED = {
    "duration": 3,
    "seed": 7,
    "law": {"alpha1": "auto"},
    "disturbance": 0.1,
    "network": {"loss": 0.3, "jitter": 0.1},
    "events": [{"at": 1, "stop": "r1"}, {"at": 2, "start": "r1"}],
}


def test_pandas_reads_the_trace_and_its_last_row_is_the_summary():
    folder = record(trio())
    trace = pandas.read_csv(folder / "trace.csv")
    summary = json.loads((folder / "summary.json").read_text())
    assert trace.columns[0] == "time" and (np.diff(trace["time"]) > 0).all()
    assert all(dtype.kind in "if" for dtype in trace.dtypes)
    assert trace.iloc[0][["b/x", "b/y", "b/intruder_x", "b/intruder_y"]].tolist() == [4, 0, 5, 2]
    last = trace.iloc[-1]
    for key in ("time", "e_opt", "e_wz", "cost"):
        assert last[key] == pytest.approx(summary[key], rel=1e-9)
    assert last[["c/x", "c/y"]].tolist() == pytest.approx(summary["robots"]["c"]["position"])
    assert last[["c/ux", "c/uy"]].tolist() == pytest.approx(summary["robots"]["c"]["reference"])
    assert trace["separation"].min() == pytest.approx(summary["min_separation"])


@pytest.mark.parametrize(
    ("source", "overrides"),
    [
        (six_robots(**IMPAIRED), []),
        ("surveillance-disturbed", ["duration=2", "seed=5"]),
        ("lab", ["duration=2", "plant.noise=0.001"]),
    ],
    ids=["impaired", "drawn", "turtlebots"],
)
def test_a_stepped_run_repeats_exactly_from_its_folder(source, overrides):
    first = record(source, "first", overrides)
    again = record(first / "scenario.yaml", "again")
    for name in ("trace.csv", "summary.json", "scenario.yaml"):
        assert (again / name).read_bytes() == (first / name).read_bytes()


def test_a_moved_folder_keeps_its_elevation_grid():
    Path("hill.csv").write_text("\n".join(",".join(str(x) for x in range(9)) for _ in range(9)))
    record(trio(problem={"terrain": {"grid": {"file": "hill.csv"}}}))
    Path("hill.csv").unlink()
    moved = Path(shutil.move("run", "moved"))
    assert read_run(moved).terrain.altitude(np.array([[4.0, 4.0]])) == pytest.approx(4, abs=0.01)
    again = record(moved / "scenario.yaml", "again")
    assert (again / "trace.csv").read_bytes() == (moved / "trace.csv").read_bytes()


def test_own_plants_have_a_column_for_each_state_and_input():
    columns = pandas.read_csv(record(own_plants()) / "trace.csv").columns
    assert [name for name in columns if name.startswith("b/")] == [
        "b/x0", "b/x1", "b/x2", "b/u0", "b/active", *(f"b/{v}{i}" for v in "swz" for i in range(3)),
    ]  # fmt: skip


def test_each_row_is_on_disk_as_soon_as_it_is_written():
    scenario = load_scenario(trio(duration=0.2))
    writer = RunWriter(scenario, create_run_folder(scenario, Path("run"), "sim"))
    rows_on_disk = []

    def write(sample):
        writer.write(sample)
        rows_on_disk.append(len(pandas.read_csv("run/trace.csv")))

    writer.finish(run(scenario, make_engine(scenario), write))
    assert rows_on_disk == [1, 2, 3, 4, 5]


def test_an_earlier_run_is_never_overwritten():
    folder = record(trio())
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match="not empty"):
        record(trio(seed=1))
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_runs_of_one_second_get_their_own_folders_under_runs():
    scenario = load_scenario(trio(name="../a b/c"))
    folders = {create_run_folder(scenario, None, "sim") for _ in range(3)}
    assert len(folders) == 3
    assert all(f.parent == Path("runs") and f.name.startswith("a-b-c-") for f in folders)


@pytest.mark.parametrize("out", [None, Path("runs"), Path("runs/first")])
def test_a_file_in_the_way_is_named(out):
    Path("runs").write_text("mine")
    with pytest.raises(InputError, match=r"cannot write the run folder runs.*--out"):
        create_run_folder(load_scenario(trio()), out, "sim")
    assert Path("runs").read_text() == "mine"


def test_a_disk_that_is_full_at_the_start_leaves_the_folder_free_for_another_try():
    with disk_full_after(400), pytest.raises(InputError, match="cannot write the run folder"):
        record(trio())
    assert read_run(record(trio())).status == "unsettled"


def test_a_disk_that_fills_up_stops_the_run_and_keeps_its_rows():
    scenario = load_scenario(trio())
    writer = RunWriter(scenario, create_run_folder(scenario, Path("run"), "sim"))
    with disk_full_after(3000), pytest.raises(AtfError, match="File too large") as failure:
        run(scenario, make_engine(scenario), writer.write)
    assert failure.value.exit_status == 1
    with pytest.raises(AtfError, match="File too large"):
        writer.finish({})
    assert len(read_run(writer.folder).time) > 5


def test_a_summary_is_written_whole_or_not_at_all():
    scenario = load_scenario(trio())
    writer = RunWriter(scenario, create_run_folder(scenario, Path("run"), "sim"))
    with disk_full_after(1000), pytest.raises(AtfError, match="cannot write"):
        writer.finish({"notes": ["long" * 1000]})
    assert not list(writer.folder.glob("summary*"))


def test_the_only_text_in_a_trace_is_robots_names_and_none_can_be_a_formula():
    assert "HYPERLINK" not in (record(trio(name="=HYPERLINK(1)")) / "trace.csv").read_text()
    with pytest.raises(InputError, match="name"):
        load_scenario(trio(robots=[{"name": "=1+1", "start": [0, 0], "intruder": [1, 1]}]))


def test_a_name_cannot_split_a_column():
    scenario = replace(load_scenario(trio()), names=('a,"b', "100%d", "c"))
    writer = RunWriter(scenario, create_run_folder(scenario, Path("run"), "sim"))
    writer.finish(run(scenario, make_engine(scenario), writer.write))
    first = pandas.read_csv("run/trace.csv").iloc[0]
    assert first[['a,"b/intruder_y', "100%d/x"]].tolist() == [3, 4]


def test_recording_loads_nothing_that_only_reports_need():
    code = "import sys, atf_ros.results.run_folder; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert "numpy" in loaded and not {"matplotlib", "jinja2", "PIL"} & set(loaded)

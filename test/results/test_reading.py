import json
import shutil
import sys
from pathlib import Path

import pytest

from atf_ros.exceptions import InputError
from atf_ros.results.reading import read_run
from support.runs import kill, own_plants, record, trio


def test_a_killed_run_keeps_its_whole_rows():
    folder = record(trio())
    whole = read_run(folder)
    killed = read_run(kill(folder, rows=10))
    assert killed.status == "unfinished"
    assert killed.positions.tolist() == whole.positions[:10].tolist()
    assert killed.final("e_opt") == whole.columns["e_opt"][9]
    assert killed.final("min_separation") == whole.columns["separation"][:10].min()


@pytest.mark.parametrize("trace", [None, "", "time,e_o"])
def test_a_run_killed_before_its_header_has_no_rows(trace):
    folder = kill(record(trio()), rows=0)
    (folder / "trace.csv").unlink()
    if trace is not None:
        (folder / "trace.csv").write_text(trace)
    assert len(read_run(folder).time) == 0


def test_reading_runs_none_of_the_users_code_and_needs_none_of_their_files():
    folder = record(own_plants())
    Path("own.py").write_text("open('ran', 'w')")
    modules = {name for name in sys.modules if name.startswith("atf_user")}
    read_run(folder)
    assert not Path("ran").exists()
    assert {name for name in sys.modules if name.startswith("atf_user")} == modules
    Path("own.py").unlink()
    moved = read_run(Path(shutil.move(folder, "moved")))
    assert moved.components("a", "x")[0].tolist() == [0, 1, 2]


def test_a_newer_format_is_refused_before_anything_else_is_read():
    Path("run").mkdir()
    Path("run/run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*up to format 1\. Upgrade"):
        read_run(Path("run"))


def test_the_parent_of_run_folders_names_one():
    record(trio(), "runs/first")
    with pytest.raises(InputError, match=r"not a run folder.*runs/first"):
        read_run(Path("runs"))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("run.json", '"robots"', '"rabbits"', "no 'robots'"),
        ("run.json", "{", "[", ""),
        ("scenario.yaml", "law:", "lore:", "no 'law'"),
        ("scenario.yaml", "name: trio", "name: !!python/name:os.getcwd", "constructor"),
        ("summary.json", '"status"', '"state"', "no 'status'"),
        ("trace.csv", "\n0.1,", "\n", "line 4 is not 53 numbers"),
        ("trace.csv", "\n0.1,", "\nsoon,", "line 4 is not 53 numbers"),
        ("trace.csv", "b/y", "b/z", "no 'b/y'"),
    ],
)
def test_a_damaged_file_is_named(name, old, new, message):
    path = record(trio(duration=0.3)) / name
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"run/{name} is damaged: .*{message}"):
        read_run(path.parent)

"""atf view."""

import csv
import json
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from atf_ros.cli.main import main
from atf_ros.results.states import Severity
from support.browser import Tab, address_of, require
from support.cases import ROOT
from support.live import Running, until
from support.own_plants import ALOFT, drones
from support.runs import faulted_lab, record

FIRST_RELEASE = ROOT / "test" / "data" / "run-format-1"
WITHOUT_ROS = "import sys; sys.modules['rclpy'] = None; import atf_ros.cli.main as m; m.main()"


@pytest.fixture
def replay(browser, tmp_path):
    started = []

    def replay(folder):
        command = [sys.executable, "-c", WITHOUT_ROS, "view", folder, "--port", "0"]
        started.append(Running(command, tmp_path / "view"))
        return Tab(browser, address_of(started[-1]))

    yield replay
    for process in started:
        process.send_signal(signal.SIGINT)
        process.end()
        assert process.returncode == 0 and "Traceback" not in process.err


def shape(points):
    """What is the same about points in the world and on the page."""
    offsets = points[:, :2] - points[0, :2]
    return offsets / np.linalg.norm(offsets)


@pytest.mark.slow
@pytest.mark.xdist_group("live")
def test_a_folder_of_the_first_release_plays_and_the_slider_goes_to_any_time(replay):
    with (FIRST_RELEASE / "trace.csv").open() as file:
        rows = {float(row["time"]): row for row in csv.DictReader(file)}
    tab = replay(FIRST_RELEASE)
    tab.says("#team", "unsettled: 2 of 3 active time 1.5 s")
    tab.says("#robots", "a running b running c stopped")
    for time in (0.0, 0.8):
        tab.enter(time)
        tab.says("#team", f"running time {time} s")
        traced = np.array(
            [[rows[time][f"{name}/{axis}"] for axis in "xy"] for name in "abc"], float
        )
        until(lambda at=traced: np.allclose(shape(tab.copies("/robots")), shape(at), atol=1e-5))
    assert tab.text("#robots") == "a running b running c running"
    tab.press("Play")
    tab.says("#team", "unsettled: 2 of 3 active time 1.5 s")
    until(lambda: tab.plotted() == [0.0, 1.5], 30, tab.plotted)
    assert not tab.errors and not tab.page.get_by_role("button", name="Stop").count()


@pytest.mark.slow
@pytest.mark.xdist_group("live")
def test_a_run_of_the_users_own_plants_plays_without_their_code(replay):
    for ending in ("py", "yaml"):
        shutil.copy(ROOT / "examples" / f"load_sharing.{ending}", ".")
    assert main(["sim", "load_sharing.yaml", "--set", "duration=1", "--out", "run"]) == 0
    Path("load_sharing.py").write_text("open('ran', 'w')")
    tab = replay("run")
    tab.says("#team", "time 1.0 s")
    tab.says("#robots", "running")
    assert len(tab.copies("/robots")) == tab.text("#robots").count("running") > 1
    assert "battery running: x = " in tab.text("#robots")
    tab.says("body", "have no position")
    assert not Path("ran").exists() and not tab.errors


@pytest.mark.slow
@pytest.mark.xdist_group("live")
def test_drones_are_replayed_in_three_dimensions_and_in_view(replay):
    summary = json.loads((record(drones(duration=1)) / "summary.json").read_text())
    ends = np.array([robot["position"][:3] for robot in summary["robots"].values()])
    tab = replay("run")
    tab.says("#team", "unsettled time 1.0 s")
    world = np.vstack((ends, ALOFT[[2, 0, 1]]))

    def in_place():
        shown = np.vstack((tab.copies("/robots"), tab.copies("/intruders")))
        scale = np.ptp(shown[:, 2]) / np.ptp(world[:, 2])
        x, y = np.transpose([tab.on_screen(point) for point in shown])
        in_view = x.min() > 0 and x.max() < 1100 - 360 and y.min() > 0 and y.max() < 900
        return in_view and np.allclose(shown - shown[0], scale * (world - world[0]), atol=1e-4)

    until(in_place)
    assert not tab.errors


@pytest.mark.slow
@pytest.mark.xdist_group("live")
def test_a_click_on_the_slider_holds_while_it_plays_and_every_event_is_listed(replay):
    changes = [
        {"at": 5 + k / 4, "set": {"problem.gamma1": round(1 + k / 100, 2)}} for k in range(60)
    ]
    tab = replay(record("lab", "run", [*faulted_lab(*changes), "duration=60", "tolerance=0"]))
    tab.says("#events", "19.8 s: problem.gamma1 = 1.59")
    assert "tb1 stopped by a fault" in tab.text("#events")
    field, track = (
        tab.page.locator(f".mantine-{part}")
        for part in ("NumberInput-input:visible", "Slider-track")
    )
    box = track.bounding_box()
    until(lambda: float(field.first.input_value()) > 0.5)
    tab.page.mouse.click(box["x"] + 0.75 * box["width"], box["y"] + box["height"] / 2)
    tab.page.get_by_role("button", name="Play").wait_for()

    def agree():
        shown = float(field.first.input_value())
        return abs(shown - 45) < 2 and f"time {shown:.1f} s" in tab.text("#team")

    until(agree, 20, lambda: (field.first.input_value(), tab.text("#team")))
    assert tab.text("#team").startswith("faulted") and "tb1 fault: was told" in tab.text("#robots")
    assert tab.colour_of("#team b") == Severity.ERROR.colour


def test_a_folder_with_nothing_to_replay_is_explained(capsys):
    require("viser")
    assert main(["view", "."]) == 2
    assert "is not a run folder" in capsys.readouterr().err
    shutil.copytree(FIRST_RELEASE, "run")
    Path("run/trace.csv").unlink()
    assert main(["view", "run"]) == 2
    assert "its trace has no rows" in capsys.readouterr().err

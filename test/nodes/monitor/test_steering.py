"""A running team, watched and steered through the page."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from atf_ros.results.states import Severity
from atf_ros.scenario.loading import load_scenario
from atf_ros.views.scene import Scene
from support import real_robot
from support.browser import Tab, address_of, require
from support.live import ATF, until, write_scenario
from support.oracle import distance, optimum
from support.swarms import Odometer, quick_team


def swarm(start, team, *words, **variables):
    command = [*ATF, "up", write_scenario(team), "--processes", "1", "--out", "run", "--json"]
    return start(*command, "--view", "0", *words, **variables)


def drag_intruder(tab, robot, goal):
    from atf_ros.views.live.team_drawing import PIN_HEIGHT
    from atf_ros.views.live.viewpoint import PageFrame

    scene = Scene.of_scenario(load_scenario(team := quick_team()))
    frame, ends = PageFrame(scene.ground), np.array([team["robots"][robot]["intruder"], goal])
    tab.drag(*frame.on_ground(ends, PIN_HEIGHT * scene.unit))
    return frame


def last_row():
    header, *_, last = Path("run/trace.csv").read_text().split("\n")[:-1]
    return dict(zip(header.split(","), map(float, last.split(",")), strict=True))


@pytest.mark.slow
def test_the_team_follows_a_dragged_intruder_until_stop_is_pressed(browser, start, probe):
    from geometry_msgs.msg import PointStamped, Twist

    team = quick_team()
    up, odometer = swarm(start, team), Odometer(probe, team)
    targets = probe.collect(PointStamped, "/c/atf/target")
    commands = probe.collect(Twist, "/a/cmd_vel")
    tab = Tab(browser, address_of(up))
    tab.says("#team", "active 4 of 4")
    assert [len(tab.copies(name)) for name in ("/intruders", "/references", "/estimates")] == [
        4
    ] * 3
    frame = drag_intruder(tab, 2, (3.0, -1.0))

    def dropped_at():
        return [targets[-1].point.x, targets[-1].point.y]

    until(lambda: targets and np.allclose(dropped_at(), (3.0, -1.0), atol=0.05))
    team["robots"][2]["intruder"] = dropped_at()
    odometer.settles_at(expected := optimum(team), within=0.02)
    places = frame.on_ground(np.array(list(expected.values())))
    until(lambda: np.allclose(tab.copies("/robots"), places, atol=0.05))

    assert tab.plotted()[1] > last_row()["time"] / 2

    tab.press("Stop")
    tab.says("#answers", "Stop: 4 of 4 answered halted: a, b, c, no")
    tab.says("#robots", "a halted: waiting for atf go")
    tab.says("#team", "halted: waiting for atf go")
    assert Severity.OK.colour not in (tab.colour_of("#team b"), tab.colour_of("#answers b"))
    halted = len(commands)
    drag_intruder(tab, 0, (0.0, -2.0))
    until(lambda: last_row()["a/intruder_y"] < -1.5)
    since = len(odometer.readings["a"])
    until(lambda: len(odometer.readings["a"]) > since + 20)
    assert commands[-1] == Twist() and all(command == Twist() for command in commands[halted:])
    assert odometer.distance(expected) < 0.03 and not tab.errors

    assert start(*ATF, "go").wait(30) == 0
    until(lambda: not tab.text("#answers"), 30, lambda: tab.text("#answers"))


@pytest.mark.slow
def test_the_page_says_why_a_team_is_blocked_and_when_nobody_is_active(browser, start):
    team = {
        "plant": {"model": "burger"},
        "problem": {"gamma2": 0},
        "obstacles": [{"center": [1, 0], "radius": 0.4}],
        "robots": [
            {"name": "a", "start": [0, 0], "intruder": [1, 0]},
            {"name": "b", "start": [0, 2], "intruder": [0, 2]},
        ],
    }
    tab = Tab(browser, address_of(swarm(start, team)))
    tab.says("#team", "blocked: a is as near as it can get: its goal", 60)
    tab.says("#robots", "a blocked: its goal")
    assert tab.colour_of("#team b") == tab.colour_of("#robots b") == Severity.WARN.colour
    for robot in "ab":
        tab.choose(robot)
        tab.press("Stop robot")
        tab.says("#robots", f"{robot} stopped")
    tab.says("#team", "no robot is active")
    assert "e_opt" not in tab.text("#team") and tab.colour_of("#team b") == Severity.WARN.colour


@pytest.mark.slow
def test_the_page_outlasts_a_team_that_diverges_and_notices_a_silent_monitor(browser, start):
    up = start(*ATF, "up", "surveillance-unstable", "--processes", "1", "--view", "0")
    address = address_of(up)
    up.says("diverged", 60)
    tab = Tab(browser, address)
    tab.says("#team", "diverged: The team ran away")
    assert tab.colour_of("#team b") == Severity.ERROR.colour
    (monitor,) = (pid for pid, words in up.children().items() if "atf_monitor" in " ".join(words))
    os.kill(monitor, signal.SIGSTOP)
    try:
        tab.says("#team", "no news for", 8)
        tab.press("Stop")
        tab.says("#answers", "Stop was not sent", 5)
    finally:
        os.kill(monitor, signal.SIGCONT)
    tab.says("#team", "diverged")
    up.send_signal(signal.SIGINT)
    assert up.wait(30) == 1
    tab.says("#team", "ended: diverged")


@pytest.mark.slow
def test_a_simulated_team_ends_exact_after_all_that_the_page_can_do_to_it(browser, start, probe):
    team = quick_team()
    up, odometer = swarm(start, team), Odometer(probe, team)
    tab = Tab(browser, address_of(up))
    tab.says("#team", "active 4 of 4")
    tab.press("Stop")
    tab.says("#answers", "Stop: 4 of 4 answered")
    tab.press("Release the team")
    tab.says("#answers", "Release: 4 of 4 answered running: a, b, c, no")
    tab.enter(50)
    until(lambda: 0.35 < last_row()["delivery"] < 0.65, 30, last_row)
    tab.press("Stop robot")
    tab.says("#robots", "a stopped: from the page")
    odometer.settles_at(optimum(team, ["b", "c", "no"]))
    tab.page.reload()
    tab.wait_for_scene()
    tab.says("#team", "active 3 of 4")
    tab.press("Restart robot")
    tab.says("#team", "active 4 of 4")
    tab.page.close()
    odometer.settles_at(optimum(team), within=5e-4)
    up.send_signal(signal.SIGINT)
    summary = up.summary()
    assert distance(summary, optimum(team)) < 1e-3
    assert "steered from the page" in " ".join(summary["notes"])
    assert "the page failed" not in Path("run/nodes.log").read_text()


@pytest.mark.slow
def test_the_page_stops_a_real_robot_and_names_one_that_is_silent(browser, start, base):
    real_robot.set_off(start, base)
    team = json.loads(real_robot.scenario().read_text())
    team["robots"].append({"name": "absent", "start": [0, 3, 0]})
    monitor = start(*ATF, "monitor", write_scenario(team, "both.json"), "--view", "0")
    tab = Tab(browser, address_of(monitor))
    tab.says("#robots", "absent missing: never heard from")
    assert not tab.page.get_by_text(re.compile("Release|Restart|loss,")).count()
    assert base.moving
    tab.press("Stop")
    real_robot.stopped_at(base)
    tab.says("#answers", "Stop: 1 of 2 answered halted: tb NO ANSWER: absent. They may still")


@pytest.mark.slow
def test_releasing_a_simulated_team_leaves_a_real_robot_halted(browser, start, probe, base):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import String

    orders, poses = probe.collect(String, "/atf/command"), probe.collect(Odometry, "/tb/odom")
    real_robot.set_off(start, base)
    tab = Tab(browser, address_of(swarm(start, quick_team(), "--lan")))
    tab.says("#team", "active 4 of 4")
    tab.press("Stop")
    tab.says("#answers", "halted: a, b, c, no, tb")
    real_robot.stopped_at(base)
    halted = len(base.commands)
    tab.press("Release the team")
    tab.says("#answers", "Release: 4 of 4 answered running")
    since = len(poses)
    until(lambda: len(poses) > since + 20)
    assert not any(v or w for _, v, w in base.commands[halted:])
    assert {json.loads(order.data)["action"] for order in orders} == {"stop"}


@pytest.mark.slow
@pytest.mark.parametrize("desktop", [":9", ""])
def test_the_demo_ends_by_itself_and_opens_the_page_only_on_a_desktop(start, desktop):
    require("viser")
    opener = Path("browser").resolve()
    opener.write_text(f"#!{sys.executable}\nimport sys\nopen('opened', 'w').write(sys.argv[1])\n")
    opener.chmod(0o755)
    variables = {"BROWSER": str(opener), "DISPLAY": desktop, "WAYLAND_DISPLAY": ""}
    up = swarm(start, quick_team(), "--open", "--no-keep-running", **variables)
    assert up.summary()["status"] == "converged"
    opened = [file.read_text() for file in Path().glob("opened")]
    assert opened == [address_of(up)] * bool(desktop)

"""Every way in which one real robot must stop. The base is a Burger, which never stops itself."""

import math
import signal
import time
from pathlib import Path

import pytest

from support.cases import mostly_slow
from support.live import ATF, until, write_scenario
from support.real_robot import scenario, set_off, stopped_at


@pytest.mark.parametrize("name", mostly_slow(["SIGINT", "SIGTERM", "SIGHUP"]))
def test_the_last_command_is_zero_after_a_signal(start, base, name):
    robot = set_off(start, base)
    robot.send_signal(getattr(signal, name))
    assert robot.wait(10) == 0
    stopped_at(base)
    assert "Traceback" not in robot.err


def test_a_stale_pose_a_stale_reference_and_an_exception_each_stop_it(start, base):
    robot = set_off(start, base)
    twin = start(*ATF, "robot", "scenario.json", "tb")
    assert twin.wait(30) == 2 and "tb is already running" in twin.err

    base.publishing = False
    assert stopped_at(base) - base.published_at < 0.5
    base.publishing = True
    until(lambda: base.moving)

    Path("hang").touch()
    hung_at = time.monotonic()
    assert stopped_at(base) - hung_at < 0.5
    Path("hang").unlink()
    until(lambda: base.moving)

    Path("raise").touch()
    assert robot.wait(10) == 2
    stopped_at(base)
    assert "far.py:11" in robot.err and "the sensor is unplugged" in robot.err


def test_a_gradient_that_is_not_finite_never_reaches_the_base(start, base):
    robot = set_off(start, base)
    Path("nan").touch()
    stopped_at(base)
    assert all(math.isfinite(v + w) for _, v, w in base.commands)
    robot.says("not finite")


@pytest.mark.slow
def test_a_bad_captured_pose_stops_it_until_the_next_go(start, probe, base):
    from support.stand_ins import MotionCapture

    cameras = MotionCapture(probe.node, base, "/vrpn_mocap/tb/pose")
    robot = set_off(start, base, pose={"source": "mocap"})
    cameras.error = math.nan
    stopped_at(base)
    robot.says("not finite")
    cameras.error = 0.0
    start(*ATF, "go")
    until(lambda: base.moving)


@pytest.mark.slow
def test_a_robot_with_a_slow_agent_drives_without_a_pause(start, base):
    set_off(start, base, "--set", "rate=2")
    heard = len(base.commands)
    until(lambda: len(base.commands) > heard + 60)
    assert all(forward > 0.05 for _, forward, _ in base.commands[heard:])


@pytest.mark.slow
def test_resume_keeps_the_anchor_unless_the_base_has_restarted(start, probe, base):
    from geometry_msgs.msg import PoseStamped

    robot = set_off(start, base)
    until(lambda: base.place.real > 0.15)
    robot.terminate()
    assert robot.wait(10) == 0

    poses = probe.collect(PoseStamped, "/tb/atf/pose")
    robot = start(*ATF, "robot", scenario(), "tb", "--resume")
    assert until(lambda: poses)[-1].pose.position.x == pytest.approx(base.place.real, abs=0.01)
    robot.terminate()
    assert robot.wait(10) == 0

    base.odometry_place, base.odometry_heading = 0j, 0.0
    robot = start(*ATF, "robot", scenario(), "tb", "--resume")
    assert robot.wait(30) == 2
    assert "the base has restarted" in robot.err


def test_each_robot_says_which_topic_it_waits_for_and_why(start, probe):
    from support.stand_ins import Burger

    robots = [
        {"name": "unplugged", "start": [0, 0], "intruder": [0, 1]},
        {"name": "mistyped", "start": [2, 0], "intruder": [2, 1], "cmd_vel": "stamped"},
    ]
    team = write_scenario({"plant": {"model": "burger"}, "robots": robots})
    Burger(probe.node, "mistyped", [2, 0, 0])
    unplugged, mistyped = (start(*ATF, "robot", team, robot["name"]) for robot in robots)
    unplugged.says("no pose on /unplugged/odom: nothing publishes it; is the base's bringup")
    unplugged.says("no subscriber on /unplugged/cmd_vel")
    mistyped.says("the base wants twist, and the scenario says stamped")
    mistyped.says("no neighbour is in touch on /unplugged/atf/estimates")


@pytest.mark.slow
@pytest.mark.parametrize("serves", [True, False], ids=["asked anew", "from the saved fix"])
def test_a_restarted_robot_does_not_take_amcls_stale_pose_for_the_present(
    start, probe, base, serves
):
    from geometry_msgs.msg import PoseStamped

    from support.stand_ins import Amcl

    amcl = Amcl(probe.node, base, "tb", serves)
    robot = set_off(start, base, pose={"source": "amcl"})
    heard = amcl.poses
    until(lambda: amcl.poses > heard and base.driven > 0.25)
    updated_at = base.driven
    until(lambda: base.driven > updated_at + 0.12)
    robot.terminate()
    assert robot.wait(10) == 0
    home = {"ROS_HOME": str(Path("elsewhere").resolve())} if serves else {}
    poses = probe.collect(PoseStamped, "/tb/atf/pose")
    start(*ATF, "robot", "scenario.json", "tb", **home)
    assert until(lambda: poses, 30)[0].pose.position.x == pytest.approx(base.place.real, abs=0.03)

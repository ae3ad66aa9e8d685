"""The real atf robot, with a stand-in base and scans from the tests' own geometry."""

import json

import numpy as np
import pytest

from support.live import ATF, until, write_scenario
from support.real_robot import scenario, set_off
from support.scanners import SCANNERS

BOX, GOAL = (0.75 + 0.02j, 0.18), 1.5


@pytest.mark.parametrize(
    "vendor",
    ["rplidar", *(pytest.param(name, marks=pytest.mark.slow) for name in list(SCANNERS)[:3])],
)
def test_a_robot_drives_past_a_box_that_the_scenario_does_not_list(vendor, probe, start):
    from support import stand_ins

    model = SCANNERS[vendor].robot
    kind = {"burger": stand_ins.Burger, "waffle": stand_ins.Waffle, "turtlebot4": stand_ins.Create3}
    base = kind[model](probe.node, "tb", [0, 0, 0])
    lidar = stand_ins.Lidar(probe.node, base, "tb", SCANNERS[vendor], [BOX])
    robots = [{"name": "tb", "start": [0, 0, 0], "intruder": [GOAL, 0]}]
    path = write_scenario({"plant": {"model": model}, "robots": robots})
    robot = start(*ATF, "robot", path, "tb", "--go")
    until(lambda: abs(base.place - GOAL) < 0.05, 60, lambda: f"{base.place} {robot.err}")
    assert np.abs(np.array(lidar.places) - BOX[0]).min() > BOX[1] + base.radius
    assert "blind" not in robot.err and "fault" not in robot.err


@pytest.mark.slow
def test_a_robot_without_a_lidar_drives_and_says_once_that_it_is_blind(base, start):
    robot = set_off(start, base)
    until(lambda: base.driven > 0.3)
    assert robot.err.count("driving blind") == 1


@pytest.mark.slow
def test_a_robot_whose_named_lidar_is_missing_does_not_set_off(base, start):
    robot = start(*ATF, "robot", scenario(scan="front/scan"), "tb", "--go")
    robot.says("no scan on /tb/front/scan")
    assert base.driven == 0.0


@pytest.mark.slow
def test_a_live_swarm_scans_and_two_robots_share_a_door(probe, start, tmp_path):
    from sensor_msgs.msg import LaserScan

    from support import rooms
    from support.stand_ins import BEST_EFFORT

    plan = rooms.Plan((4.0, 2.4), [(1.7, 0, 2.3, 0.9), (1.7, 1.5, 2.3, 2.4)], [(3.4, 1.9, 0.15)])
    starts, goals = [[1.3, 1.2, 0], [2.7, 1.2, 3.14]], [[3.2, 0.8], [0.8, 0.8]]
    document, scans = rooms.team_in(plan, tmp_path, "turtlebot4", starts, goals, lag=0), []
    probe.node.create_subscription(LaserScan, "/r0/scan", scans.append, BEST_EFFORT)
    summary = start(*ATF, "up", write_scenario(document), "--json").summary(150)
    assert summary["status"] == "converged" and summary["min_clearance"] > 0.0, json.dumps(summary)
    ends = np.array([summary["robots"][name]["position"] for name in ("r0", "r1")])
    assert np.linalg.norm(ends - goals, axis=1).max() < 0.05 and len(scans) > 50

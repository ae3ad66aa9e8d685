"""The real atf robot, with a stand-in base and scans from the tests' own geometry."""

import json

import numpy as np
import pytest

from support.live import ATF, until, write_scenario
from support.real_robot import scenario, set_off, stopped_at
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


@pytest.mark.slow
def test_a_lidar_that_goes_blank_stops_its_robot_and_is_named_everywhere(probe, base, start):
    from support.stand_ins import Lidar

    lidar = Lidar(probe.node, base, "tb", SCANNERS["lds02"], [(2.2 + 0j, 0.3)])
    robot = set_off(start, base)
    until(lambda: base.driven > 0.1)
    lidar.blank, before = True, base.driven
    stopped_at(base)
    words = "it no longer sees what was"
    robot.says(f"unreliable scans on /tb/scan: {words}")
    monitor = start(*ATF, "monitor", "scenario.json")
    go, doctor = start(*ATF, "go"), start(*ATF, "doctor", "scenario.json")
    assert go.wait(30) == 1 and words in go.out
    assert doctor.wait(30) == 1 and words in doctor.out
    assert words in diagnosis_of_tb(probe, words) and monitor.poll() is None
    assert base.driven - before < 0.3
    lidar.blank = False
    until(lambda: base.moving)


def diagnosis_of_tb(probe, awaited):
    from diagnostic_msgs.msg import DiagnosticArray

    heard = probe.collect(DiagnosticArray, "/diagnostics")
    until(lambda: heard and awaited in heard[-1].status[1].message, 20)
    return heard[-1].status[1].message


@pytest.mark.slow
def test_in_an_empty_hall_it_drives_and_all_say_that_it_sees_nothing(probe, base, start):
    from support.stand_ins import Lidar

    Lidar(probe.node, base, "tb", SCANNERS["lds01"], [])
    robot, words = set_off(start, base), "its lidar sees nothing"
    robot.says(words)
    start(*ATF, "monitor", "scenario.json")
    go, doctor = start(*ATF, "go"), start(*ATF, "doctor", "scenario.json")
    assert go.wait(30) == 0 and words in go.out
    assert doctor.wait(30) == 0 and words in doctor.out
    assert "running" in diagnosis_of_tb(probe, words) and base.moving


@pytest.mark.slow
def test_the_doctor_alone_finds_a_blank_lidar_and_a_wrong_mark_by_the_map(probe, start, tmp_path):
    from support import rooms
    from support.scanners import sides
    from support.stand_ins import Burger, Lidar

    names, plan = ("sound", "blank", "misplaced"), rooms.Plan((4.0, 3.0))
    robots = [{"name": n, "start": [1 + i, 1, 0], "intruder": [i, 2]} for i, n in enumerate(names)]
    for robot in robots:
        true = np.add(robot["start"], [0.4, 0.4, 0] if robot["name"] == "misplaced" else 0)
        base = Burger(probe.node, robot["name"], true.tolist())
        lidar = Lidar(probe.node, base, robot["name"], SCANNERS["lds02"], [], sides(0, 0, 4, 3))
        lidar.blank = robot["name"] == "blank"
    team = {"plant": {"model": "burger"}, "map": {"file": plan.write(tmp_path)}, "robots": robots}
    doctor = start(*ATF, "doctor", write_scenario(team))
    assert doctor.wait(30) == 1
    found = {
        name: next(line for line in doctor.out.splitlines() if f"/{name}/scan" in line)
        for name in names
    }
    assert "PROBLEM" not in found["sound"] and "though the map has walls" in found["blank"]
    assert "off the map's walls" in found["misplaced"]


@pytest.mark.slow
def test_a_live_swarm_rehearses_amcl_and_a_lidar_that_freezes(start, tmp_path):
    from support import rooms

    starts, goals = [[0.6, 0.6, 0], [0.6, 2.4, 0]], [[3.4, 0.6], [2.0, 2.4]]
    events = [
        {"at": 0, "fault": "r1", "kind": "drift"},
        {"at": 2, "fault": "r0", "kind": "lidar_frozen"},
    ]
    keys = {"events": events, "duration": 14, "lag": 0}
    document = rooms.team_in(rooms.Plan((4.0, 3.0)), tmp_path, "burger", starts, goals, **keys)
    document["robots"][1]["pose"] = {"source": "amcl"}
    summary = start(*ATF, "up", write_scenario(document), "--json").summary()
    assert "r0 holds still: unreliable scans on /r0/scan: it repeats" in " ".join(summary["notes"])
    (x0, _), (x1, y1) = (summary["robots"][name]["position"] for name in ("r0", "r1"))
    goal = np.array(document["robots"][1]["intruder"]) + 0.3 * np.add((x0, 0.6), (x1, y1)) / 2
    assert x0 < 1.35 and abs(x1 - goal[0] / 1.3) < 0.15 and "faults" not in summary

"""atf doctor, against stand-ins for a lab in good order and in bad."""

import os
import re

import pytest

from support.live import ATF, write_scenario
from support.scanners import SCANNERS


def lab(**keys_by_name):
    robots = [
        {"name": name, "start": [1 + number, 1, 0], "intruder": [0, number], **keys}
        for number, (name, keys) in enumerate(keys_by_name.items())
    ]
    arena = {"x": [-9, 9], "y": [-9, 9]}
    return write_scenario({"plant": {"model": "burger"}, "arena": arena, "robots": robots})


def sections(doctor, status):
    assert doctor.wait(30) == status, doctor.out + doctor.err
    return dict(re.findall(r"(?m)^(\S.*)\n((?: .*\n)+)", doctor.out))


@pytest.mark.parametrize("with_scenario", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_sound_lab_is_reported_with_types_and_rates_and_nothing_is_commanded(
    with_scenario, probe, start, ros_domain
):
    from support.stand_ins import Burger, Create3, Lidar

    bases = Burger(probe.node, "a", [1, 1, 0]), Create3(probe.node, "b", [2, 1, 0], stamped=True)
    Lidar(probe.node, bases[0], "a", SCANNERS["lds01"], [])
    found = sections(start(*ATF, "doctor", *[lab(a={}, b={})] * with_scenario), 0)
    assert re.search(rf"domain +{ros_domain}\n", found["this host"])
    assert "rmw_" in found["this host"] and "LOCALHOST" in found["this host"]
    assert 17 <= int(re.search(r"/a/odom, Odometry, (\d+) Hz", found["a"])[1]) <= 23
    assert "360 beams, 5 Hz" in found["a"] and "/a/cmd_vel, Twist\n" in found["a"]
    assert "nothing publishes /b/scan" in found["b"] and "/b/cmd_vel, TwistStamped" in found["b"]
    assert not any(base.commands for base in bases)


def test_each_problem_is_named_with_its_cure(probe, start):
    from support.stand_ins import Burger, Lidar, MotionCapture

    mocap = {"pose": {"source": "mocap"}}
    keys = {"typed": {"cmd_vel": "stamped"}, "tilted": mocap, "lost": {"pose": {"source": "amcl"}}}
    bases = {name: Burger(probe.node, name, [2, 1, 2.0]) for name in (*keys, "tb9")}
    MotionCapture(probe.node, bases["tilted"], "/vrpn_mocap/tilted/pose", up="y")
    Lidar(probe.node, bases["typed"], "typed", SCANNERS["lds02"], []).publishing = False
    found = sections(start(*ATF, "doctor", lab(**keys, absent={})), 1)
    assert "the base wants twist, and the scenario says stamped" in found["typed"]
    assert "is the lidar turning" in found["typed"]
    assert "is pose.up the cameras' up axis" in found["tilted"]
    assert "has it an initial pose" in found["lost"]
    assert found["absent"].count("bringup running, in namespace absent") == 2
    assert "/tb9" in found["robots"] and "hides every other host" in found["this host"]


@pytest.mark.slow
def test_the_monitor_and_the_doctor_name_a_robot_of_another_distro(base, start):
    scenario, other = lab(tb={}), "iron" if os.environ.get("ROS_DISTRO") == "humble" else "humble"
    start(*ATF, "robot", scenario, "tb", ROS_DISTRO=other)
    start(*ATF, "monitor", scenario).says(f"tb: it runs ROS {other}, and this host")
    assert f"it runs ROS {other}" in sections(start(*ATF, "doctor", scenario), 1)["tb"]


@pytest.mark.slow
def test_the_monitor_names_a_robot_of_the_first_release(probe, start):
    from std_msgs.msg import String

    report = (
        '{"kind": "AgentReport", "robot": "tb", "swarm": "", "state": "stopped", "reason": "", '
        '"team": 1, "reference": [0, 0], "offset": [], "estimate": [0, 0], "target": null, '
        '"resting": false, "up": [], "silence": [], "received": [], "dropped": [], "uptime": 0, '
        '"ticks": 0, "ticks_on_time": 0}'
    )
    status = probe.node.create_publisher(String, "/atf/status", 10)
    probe.node.create_timer(0.2, lambda: status.publish(String(data=report)))
    start(*ATF, "monitor", lab(tb={})).says("tb: it runs atf_ros 0.1.0, and this host")

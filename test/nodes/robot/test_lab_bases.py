"""atf robot drives a lab's own bases, on their own topics and clocks."""

import signal

import numpy as np
import pytest

from support.live import ATF, until, write_scenario
from support.oracle import optimum

pytestmark = pytest.mark.slow

SKID = {"model": "differential", "radius": 0.33, "top_speed": 1.0, "acceleration": 1.0}
SKID |= {"track": 0.56, "timeout": 0.5}
MECANUM = {"model": "holonomic", "radius": 0.38, "top_speed": 0.8, "acceleration": 1.0}
MECANUM |= {"track": 0.6, "timeout": 0.3}
ROBOTS = [
    {
        "name": "skid",
        "start": [0, 0, 0.4],
        "intruder": [4.5, 0.2],
        "plant": SKID,
        "cmd_vel_topic": "/diff_drive_controller/cmd_vel",
        "odom_topic": "/diff_drive_controller/odom",
    },
    {
        "name": "omni",
        "start": [4, 0, 1.2],
        "intruder": [-0.5, 0.3],
        "plant": MECANUM,
        "cmd_vel_topic": "mecanum/reference",
        "odom_topic": "mecanum/odometry",
    },
]


def set_out(node):
    from support.ros2_control import DiffDrive, Mecanum

    topics = "/diff_drive_controller/cmd_vel", "/diff_drive_controller/odom"
    skid = DiffDrive(node, topics, ROBOTS[0]["start"], SKID, clock_offset=40.0)
    topics = "/omni/mecanum/reference", "/omni/mecanum/odometry"
    return skid, Mecanum(node, topics, ROBOTS[1]["start"], MECANUM, clock_offset=-3e6)


def test_a_skid_steer_and_a_mecanum_base_swap_places(start, probe):
    team = {"problem": {"gamma2": 0.1}, "robots": ROBOTS}
    (skid, omni), scenario, gaps = set_out(probe.node), write_scenario(team), []
    probe.node.create_timer(0.02, lambda: gaps.append(abs(skid.place - omni.place) - 0.71))
    robots = [start(*ATF, "robot", scenario, each["name"]) for each in ROBOTS]
    until(lambda: len(skid.commands) > 20 and len(omni.commands) > 20, 60)
    doctor = start(*ATF, "doctor", scenario)
    doctor.wait(60)
    assert "/diff_drive_controller/cmd_vel" in doctor.out and "/omni/mecanum/odometry" in doctor.out

    start(*ATF, "go", scenario, "--timeout", "20")
    goals = [complex(*goal) for goal in optimum(team).values()]
    until(
        lambda: all(
            abs(base.place - goal) < 0.05 and not np.any(base.commands[-20:])
            for base, goal in zip((skid, omni), goals, strict=True)
        ),
        90,
        lambda: [robot.err for robot in robots],
    )
    assert min(gaps) > 0.0 and omni.heading == 1.2
    for base, plant in ((skid, SKID), (omni, MECANUM)):
        wheels = np.abs(base.commands) @ [1, 1, plant["track"] / 2]
        assert 0.5 * plant["top_speed"] < wheels.max() <= plant["top_speed"]
        assert min(base.ages) > -0.05 and np.median(base.ages) < 0.1


@pytest.mark.parametrize("failure", ["is killed", "loses its pose"])
def test_a_fast_base_without_a_time_out_stops_within_what_atf_check_says(start, probe, failure):
    from support.ros2_control import DiffDrive

    plant = {**SKID, "top_speed": 2.0, "acceleration": 2.0, "timeout": 100}
    scenario = write_scenario({"robots": [{**ROBOTS[0], "intruder": [200, 0], "plant": plant}]})
    topics = ROBOTS[0]["cmd_vel_topic"], ROBOTS[0]["odom_topic"]
    base = DiffDrive(probe.node, topics, ROBOTS[0]["start"], plant)
    robot = start(*ATF, "robot", scenario, "skid", "--go")
    until(lambda: base.speed > 1.9, 60, lambda: robot.err)
    failed_at = base.place
    if failure == "is killed":
        robot.send_signal(signal.SIGKILL)
    else:
        base.publishing = False
    until(lambda: not base.speed, 10)
    assert 0.9 < abs(base.place - failed_at) < 2.2  # test_stopping has atf check say 2.20 m

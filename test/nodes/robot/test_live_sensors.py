"""Sensors over real DDS, judged by where a stand-in base goes."""

import math
import signal
import time
from pathlib import Path

import pytest

from atf_ros.results.reading import read_run
from support.live import ATF, until, write_scenario
from support.oracle import flat_optimum
from support.real_robot import stopped_at
from support.swarms import quick_team

PROBLEM = """
from atf_ros import Problem

class Lit(Problem):
    robot_data = {"light": None, "lamp": None}

    def gradients(self, x, sigma, robot):
        return robot.light * (x - robot.lamp), 0.0 * sigma
"""


class Feed:
    """Publishes `message` while it is not None."""

    def __init__(self, node, topic, message):
        self.message, publisher = message, node.create_publisher(type(message), topic, 10)
        node.create_timer(0.05, lambda: self.message and publisher.publish(self.message))


def body_at(x, y):
    from geometry_msgs.msg import PoseStamped

    body = PoseStamped()
    body.pose.position.x, body.pose.position.y = x, y
    return body


@pytest.mark.slow
def test_a_robot_moves_only_on_good_readings_and_names_the_topic(start, probe, base):
    from sensor_msgs.msg import Illuminance

    Path("lit.py").write_text(PROBLEM)
    sensors = {
        "lamp": {"topic": "/lamp"},
        "light": {"topic": "lux", "field": "illuminance", "timeout": 0.3},
    }
    team = {"problem": {"type": "lit.py:Lit"}, "law": {"alpha1": 0.3}, "sensors": sensors}
    team |= {"plant": {"model": "burger"}, "robots": [{"name": "tb", "start": [0, 0, 0]}]}
    lamp = Feed(probe.node, "/lamp", body_at(50.0, 0.0))
    robot = start(*ATF, "robot", (path := write_scenario(team)), "tb", "--go")
    monitor = start(*ATF, "monitor", path, "--out", "run", "--json")
    robot.says("no reading on /tb/lux: nothing publishes it")
    doctor = start(*ATF, "doctor", path)
    assert doctor.wait(40) == 1 and "light, on /tb/lux: nothing publishes it" in doctor.out
    assert "lamp, on /lamp, PoseStamped, reads [50.  0.]" in doctor.out
    assert not any(v or w for _, v, w in base.commands)

    light = Feed(probe.node, "/tb/lux", good := Illuminance(illuminance=2.0))
    for bad, allowed in ((None, 0.6), (Illuminance(illuminance=math.nan), 0.4)):
        until(lambda: base.speeds[0] > 0.1, 30, lambda: robot.err)
        light.message, since = bad, time.monotonic()
        assert stopped_at(base) - since < allowed
        light.message = good
    lamp.message = body_at(1.0, 0.3)
    until(lambda: abs(base.place - (1 + 0.3j)) < 0.03, 60)
    until(lambda: not base.moving)
    monitor.send_signal(signal.SIGINT)
    assert "own gradients" in " ".join(monitor.summary()["notes"])
    assert read_run(Path("run")).columns["tb/reading/lamp[1]"][-1] == 0.3


@pytest.mark.slow
def test_a_rigid_body_can_be_the_intruder_of_a_shipped_problem(start, probe):
    team = quick_team(duration=40, tolerance=1e-3)
    del team["robots"][0]["intruder"]
    team["robots"][0]["sensors"] = {"intruder": {"topic": "/vrpn_mocap/thief/pose"}}
    Feed(probe.node, "/vrpn_mocap/thief/pose", body_at(-2.0, 2.0))
    summary = start(*ATF, "up", write_scenario(team), "--processes", "1", "--json").summary()
    team["robots"][0]["intruder"] = [-2, 2]
    ends = [robot["position"] for robot in summary["robots"].values()]
    assert summary["status"] == "converged"
    assert ends == pytest.approx(flat_optimum(team, [True] * 4), abs=2e-3)


@pytest.mark.slow
def test_a_swarm_rehearses_its_sensors_its_cap_and_its_change(start, probe):
    from std_msgs.msg import Float64MultiArray

    team = quick_team(
        problem={"type": "support.fed_problems:Sensed", "gamma2": 0.5},
        sensors={"offset": {"topic": "range_finder", "field": "vector"}},
        aggregate={"bounds": {"upper": [0.5, "none"]}},
        events=[{"at": 2, "set": {"robots.a.intruder": [3, 3]}}],
        network={"loss": 0.2},
        tolerance=1e-3,
    )
    heard = probe.collect(Float64MultiArray, "/b/range_finder")
    command = [*ATF, "up", write_scenario(team), "--processes", "2", "--json", "--out", "run"]
    summary = start(
        *command, PYTHONPATH=f"{Path(__file__).parents[2]}:{Path(__file__).parents[3]}"
    ).summary()
    ends = [robot["position"] for robot in summary["robots"].values()]
    assert summary["status"] == "converged" and summary["multipliers"][0] > 0
    assert ends == pytest.approx(flat_optimum(team, [True] * 4), abs=2e-3)
    assert list(heard[-1].data) == pytest.approx([ends[1][0] + 2, ends[1][1] - 1], abs=2e-3)
    assert read_run(Path("run")).scenario["events"] == team["events"]

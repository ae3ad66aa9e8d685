"""atf up, from the outside."""

import json
import os
import signal
import time
from pathlib import Path

import pytest

from support.cases import EXPECTED, SIX_ROBOTS, six_robots
from support.live import ATF, is_alive, until, write_scenario
from support.oracle import distance
from support.swarms import quick_team


def test_six_robots_in_separate_processes_reach_the_optimum(start, probe):
    from std_msgs.msg import Float64, Float64MultiArray

    e_opt = probe.collect(Float64, "/atf/e_opt")
    estimates = probe.collect(Float64MultiArray, "/r1/atf/estimates")
    up = start(*ATF, "up", SIX_ROBOTS, "--set", "tolerance=1e-3", "--json", "--out", "run")
    until(lambda: len(e_opt) > 20, 60)

    hosts = [words for words in up.children().values() if "atf_robots" in words]
    assert len(hosts) == 6
    edges = six_robots()["graph"]["edges"]

    def hears_only_neighbours(name):
        if ("atf_agent", f"/{name}") not in probe.node.get_node_names_and_namespaces():
            return False
        heard = dict(probe.node.get_subscriber_names_and_types_by_node("atf_agent", f"/{name}"))
        others = {topic for topic in heard if not topic.startswith((f"/{name}/", "/atf/start"))}
        neighbours = {b if a == name else a for a, b in edges if name in (a, b)}
        return others == {f"/{neighbour}/atf/estimates" for neighbour in neighbours}

    until(lambda: all(map(hears_only_neighbours, EXPECTED["optimum"])), 10)

    summary = up.summary()
    assert summary["status"] == "converged"
    assert distance(summary, EXPECTED["optimum"]) < 1e-3
    assert summary["cost"] == pytest.approx(EXPECTED["cost_at_optimum"], abs=1e-3)
    assert summary == json.loads(Path("run/summary.json").read_text())
    assert e_opt[-1].data < 1e-2 < 10 < e_opt[0].data
    robots = six_robots()["robots"]
    weighted = [[robot["beta"] * v for v in EXPECTED["optimum"][robot["name"]]] for robot in robots]
    sigma = [sum(column) / 6 for column in zip(*weighted, strict=True)]
    assert list(estimates[-1].data[:2]) == pytest.approx(sigma, abs=1e-2)


@pytest.mark.slow
def test_unstable_gains_are_reported_promptly_with_a_hint(start):
    up = start(*ATF, "up", "surveillance-unstable", "--processes", "1", "--json")
    assert up.wait(60) == 1
    summary = json.loads(up.out)
    assert summary["status"] == "diverged"
    assert summary["time"] < 15
    assert "law.alpha1" in up.err
    assert "Traceback" not in up.err


def running_swarm(start, **variables):
    scenario = write_scenario(quick_team(tolerance=0))
    up = start(*ATF, "up", scenario, "--processes", "1", "--json", **variables)
    up.says("active 4 of 4", 60)
    return up


def assert_ends_cleanly(up, children, status):
    began = time.monotonic()
    assert up.wait(20) == status
    assert time.monotonic() - began < 5
    assert not any(is_alive(child) for child in children)
    assert "Traceback" not in up.err


def test_a_swarm_keeps_to_localhost_refuses_its_twin_and_ends_on_ctrl_c(start, ros_domain):
    # The peer is this host, so nothing would leave it even if the setting got through.
    up = running_swarm(start, ROS_AUTOMATIC_DISCOVERY_RANGE="OFF", ROS_STATIC_PEERS="127.0.0.1")
    children = up.children()
    for child in children:
        environment = Path(f"/proc/{child}/environ").read_text().split("\0")
        assert "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST" in environment
        assert not any(entry.startswith("ROS_STATIC_PEERS") for entry in environment)

    twin = start(*ATF, "up", "scenario.json", "--processes", "1")
    assert twin.wait(60) == 2
    assert "a, b, c, no is already running" in twin.err
    assert f"ROS_DOMAIN_ID={ros_domain + 1}" in twin.err
    assert "dropped" not in up.err

    os.killpg(up.pid, signal.SIGINT)
    assert_ends_cleanly(up, children, 0)
    assert json.loads(up.out)["status"] == "interrupted"


@pytest.mark.slow
def test_a_child_that_crashes_is_named_and_even_a_hung_one_is_not_left_behind(start):
    up = running_swarm(start)
    children = up.children()
    by_executable = {words[3]: child for child, words in children.items()}
    os.kill(by_executable["atf_simulator"], signal.SIGSTOP)
    os.kill(by_executable["atf_robots"], signal.SIGKILL)
    assert_ends_cleanly(up, children, 1)
    assert "robots a to no was killed by SIGKILL" in up.err


@pytest.mark.slow
def test_a_swarm_ends_when_a_real_base_turns_up_under_one_of_its_names(start, probe):
    from nav_msgs.msg import Odometry

    up = running_swarm(start)
    probe.node.create_publisher(Odometry, "/b/odom", 10)
    assert up.wait(20) == 2
    assert "robots named b is already running" in up.err


def test_children_do_not_outlive_a_killed_parent(start):
    up = running_swarm(start)
    children = up.children()
    up.kill()
    until(lambda: not any(is_alive(child) for child in children), 10)


PROBLEM = """
import sys
from atf_ros import Problem

class Brittle(Problem):
    def gradients(self, x, sigma, robot):
        if x[0] > 4.5 and {fails}:
            raise RuntimeError("the sensor is out of range")
        return x - 9.0, 0.0 * sigma
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "fails",
    ["True", "'atf_robots' in sys.argv", "'atf_monitor' in sys.argv"],
    ids=["everywhere", "robots", "monitor"],
)
def test_an_error_in_the_users_problem_ends_the_swarm_with_their_file_and_line(start, fails):
    # The agents and the monitor all call the cost, and any of them may be the first to fail.
    Path("brittle.py").write_text(PROBLEM.format(fails=fails))
    robots = [{"name": name, "start": [0, y]} for y, name in enumerate(["a", "b", "c", "no"])]
    scenario = write_scenario(quick_team(problem={"type": "brittle.py:Brittle"}, robots=robots))
    up = start(*ATF, "up", scenario, "--processes", "1")
    assert up.wait(60) == 2
    assert "brittle.py:8" in up.err
    assert "the sensor is out of range" in up.err
    assert "Traceback" not in up.err


@pytest.mark.slow
def test_a_summary_that_cannot_be_written_after_ctrl_c_is_an_error(start):
    up = running_swarm(start)
    children = up.children()
    (folder,) = Path("runs").iterdir()
    (folder / "summary.json.partial").symlink_to("/dev/full")
    os.killpg(up.pid, signal.SIGINT)
    assert_ends_cleanly(up, children, 1)
    assert "No space left on device" in up.err
    assert "before the run began" not in up.err

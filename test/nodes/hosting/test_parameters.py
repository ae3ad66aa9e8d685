"""ROS parameters, and use_sim_time."""

import sys

import pytest

from support.live import until, write_scenario
from support.oracle import optimum
from support.swarms import Odometer, processes_of, quick_team

ROBOTS = [sys.executable, "-m", "atf_ros.nodes.main", "atf_robots", "--ros-args"]


def test_a_swarm_on_sim_time_follows_the_clock_and_describes_its_parameters(start, probe):
    from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
    from rclpy.parameter import Parameter
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    team = quick_team()
    team["law"]["tracker"] = "flow"
    for process in processes_of(team, 1).values():
        start(*process.with_sim_time(True).command())
    odometer = Odometer(probe, team)

    for node in ("/no/atf_agent", "/no/atf_controller", "/atf_simulator", "/atf_monitor"):
        listed = probe.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        names = sorted(set(listed.result.names) - {"use_sim_time"})
        request = DescribeParameters.Request(names=names)
        described = probe.call(DescribeParameters, f"{node}/describe_parameters", request)
        assert "scenario" in names
        assert [bool(entry.description) for entry in described.descriptors] == [True] * len(names)
        clocks = [Parameter("use_sim_time", value=on).to_parameter_msg() for on in (False, True)]
        request = SetParameters.Request(parameters=clocks)
        other, same = probe.call(SetParameters, f"{node}/set_parameters", request).results
        assert not other.successful and "restart" in other.reason and same.successful
    # Every node is up, and time stands still.
    assert not odometer.readings["a"]

    clock, ticks = probe.node.create_publisher(Clock, "/clock", 10), iter(range(10**6))
    probe.node.create_timer(
        1 / 60, lambda: clock.publish(Clock(clock=Time(seconds=500 + next(ticks) / 60).to_msg()))
    )
    odometer.settles_at(optimum(team))
    assert 500 <= odometer.readings["a"][-1].header.stamp.sec < 600


@pytest.mark.parametrize(
    ("parameter", "complaint"),
    [
        ("robots:=no", "quote it twice"),
        ("robots:=cc", "Did you mean c?"),
        ("go:=perhaps", "parameter go"),
        ("overrides:=law.alpha1=-1", "alpha1"),
    ],
)
def test_a_bad_parameter_is_explained_with_status_2(start, parameter, complaint):
    node = start(*ROBOTS, "-p", f"scenario:={write_scenario(quick_team())}", "-p", parameter)
    assert node.wait(30) == 2
    assert complaint in node.err
    assert "Traceback" not in node.err


def test_loose_parameters_are_understood_and_the_plain_tracker_warns(start):
    scenario = write_scenario(quick_team(), "a folder's scénario.json")
    parameters = [
        f"scenario:={scenario}",
        "robots:=[a, b]",
        "go:=1",
        "overrides:=law.tracker=plain",
    ]
    node = start(*ROBOTS, *(word for parameter in parameters for word in ("-p", parameter)))
    until(lambda: node.err.count("plain tracker settles at the wrong place") == 2, 30, node.poll)
    assert "waiting for atf go" not in node.err
    assert "plant.model is integrator, which has no speed limit" in node.err

"""What can be shown of SROS 2 on a Fast DDS that was built without it."""

import os
import signal
from pathlib import Path

import pytest

from atf_ros.nodes.hosting.security import ENCLAVE, inherited_enclave
from support.live import ATF
from support.real_robot import scenario, set_off


@pytest.mark.parametrize(
    ("words", "environment", "expected"),
    [
        ("--ros-args -p go:=1 --ros-args --enclave /a -e /b", {}, {ENCLAVE: "/b"}),
        ("--ros-args --enclave /a", {ENCLAVE: ""}, {ENCLAVE: "/a"}),
        ("--ros-args --enclave /a", {ENCLAVE: "/mine"}, {}),
        ("-e /a --ros-args -- -e /b", {}, {}),
        ("--ros-args --enclave", {}, {}),
    ],
)
def test_children_get_the_enclave_that_ros_would_choose(words, environment, expected):
    assert inherited_enclave(words.split(), environment) == expected


@pytest.mark.slow
def test_the_watchdog_has_its_robots_enclave_and_both_end_promptly(start, base):
    robot = set_off(start, base, "--ros-args", "--enclave", "/atf/robots/tb")
    (watchdog,) = robot.children()
    assert f"{ENCLAVE}=/atf/robots/tb" in Path(f"/proc/{watchdog}/environ").read_text().split("\0")
    # Waiting for acknowledgements that DDS asks for every 3 s would take longer.
    robot.send_signal(signal.SIGINT)
    assert robot.wait(2.5) == 0 and not base.moving


@pytest.mark.slow
def test_a_topic_that_the_middleware_refuses_is_named(start):
    # One process cannot give a topic two types, which fails as a topic outside the policy does.
    robot = start(
        *ATF, "robot", scenario(cmd_vel="twist"), "tb", "--ros-args", "-r", "cmd_vel:=odom"
    )
    assert robot.wait(60) == 1
    assert "refused a publisher on /tb/odom" in robot.err and "Traceback" not in robot.err


@pytest.mark.slow
@pytest.mark.skipif(bool(os.environ.get("ROS_DISTRO")), reason="an installed ROS has security")
def test_the_wheels_say_that_they_have_no_security(start):
    Path("keys/enclaves").mkdir(parents=True)
    stop = start(
        *ATF,
        "stop",
        ROS_SECURITY_ENABLE="true",
        ROS_SECURITY_STRATEGY="Enforce",
        ROS_SECURITY_KEYSTORE="keys",
    )
    assert stop.wait(60) == 1 and "built without security" in stop.err

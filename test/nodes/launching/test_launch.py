"""The launch files, under the real launch system."""

import importlib.util
import json
import os
import signal
import sys
from pathlib import Path

import pytest

from support.cases import ROOT
from support.live import until, write_scenario
from support.oracle import distance, optimum
from support.swarms import quick_team

# `import launch` proves nothing here: the folder of launch files answers to that name.
pytestmark = pytest.mark.skipif(
    not all(importlib.util.find_spec(name) for name in ("launch_ros", "ros2launch")),
    reason="launch_ros comes only with a ROS 2 installation, and is not on PyPI",
)
ROS2 = [sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"]


@pytest.fixture
def launch(start):
    from ament_index_python.packages import get_packages_with_prefixes

    if "atf_ros" not in get_packages_with_prefixes():
        pytest.skip("launch finds the executables only after colcon build and source")
    return lambda name, *words: start(
        *ROS2, "launch", ROOT / "launch" / f"{name}.launch.py", *words
    )


def test_the_swarm_reaches_the_optimum_and_ends(launch):
    scenario = write_scenario(quick_team(), "my scénario.json")
    overrides = "set:=network={loss: 0.2, delay: 0.02} seed=3"
    swarm = launch("swarm", f"scenario:={scenario}", overrides, "out:=run", "processes:=4.0")
    assert swarm.wait(120) == 0
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["status"] == "converged"
    assert distance(summary, optimum(quick_team())) < 1e-3
    assert "loss: 0.2" in Path("run/scenario.yaml").read_text()
    assert "Traceback" not in swarm.out + swarm.err


def test_a_robot_and_its_monitor_start_and_end_on_ctrl_c(launch, probe):
    scenario = f"scenario:={write_scenario(quick_team())}"
    both = launch("robot", scenario, "name:=no", "go:=Yes"), launch("monitor", scenario, "out:=run")
    wanted = {("atf_agent", "/no"), ("atf_controller", "/no"), ("atf_monitor", "/")}
    until(lambda: wanted <= set(probe.node.get_node_names_and_namespaces()), 60)
    both[0].says("no pose on /no/odom")
    for process in both:
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
        assert "finished cleanly" in process.out
    assert json.loads(Path("run/summary.json").read_text())["status"] == "interrupted"


PARENT = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace

def generate_launch_description():
    return LaunchDescription([PushRosNamespace("lab"), IncludeLaunchDescription({!r})])
"""


@pytest.mark.slow
@pytest.mark.usefixtures("launch")
def test_a_pushed_namespace_leaves_the_swarm_whole(start):
    Path("parent.launch.py").write_text(PARENT.format(str(ROOT / "launch" / "swarm.launch.py")))
    words = f"scenario:={write_scenario(quick_team())}", "out:=run", "processes:=2"
    swarm = start(*ROS2, "launch", "parent.launch.py", *words)
    assert swarm.wait(120) == 0 and "ignores the namespace /lab" in swarm.out
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["status"] == "converged"
    assert distance(summary, optimum(quick_team())) < 1e-3


@pytest.mark.slow
def test_a_swarm_that_diverges_exits_with_1(launch):
    scenario = f"scenario:={write_scenario(quick_team())}"
    swarm = launch("swarm", scenario, "set:=law.alpha1=500", "out:=run", "processes:=1")
    assert swarm.wait(120) == 1
    assert json.loads(Path("run/summary.json").read_text())["status"] == "diverged"
    assert "Traceback" not in swarm.out + swarm.err


@pytest.mark.slow
def test_a_robot_that_is_killed_exits_with_1(launch):
    robot = launch("robot", f"scenario:={write_scenario(quick_team())}", "name:=a")
    robot.says("waiting for atf go", 60)
    (process,) = robot.children()
    os.kill(process, signal.SIGKILL)
    assert robot.wait(30) == 1


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        ("rviz:=perhaps", "rviz"),
        ("senario:=lab", "Did you mean scenario?"),
        ("set:=law.alpha1=-1", "alpha1"),
    ],
)
def test_a_bad_argument_is_explained_before_anything_starts(launch, argument, complaint):
    swarm = launch("swarm", argument)
    assert swarm.wait(30) == 2
    assert complaint in swarm.err
    assert "Traceback" not in swarm.out + swarm.err
    assert "process started" not in swarm.out

"""Compares an agent's tick with that of a bare rclpy node that has the same topics.

    python benchmarks/tick.py

The simulator and the controllers run as usual. The agents, or bare nodes in their place, are in
processes of their own under the same executor, and one of those processes is measured.
"""

from __future__ import annotations

import sys
import tempfile
import time
from array import array
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PointStamped, PoseStamped
from processes import cpu_seconds, running
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, String

from atf_ros.nodes.hosting.node import Host
from atf_ros.nodes.hosting.process import host_nodes
from atf_ros.nodes.hosting.settings import RobotSettings
from atf_ros.nodes.launching.processes import swarm_processes
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.reports import report_period
from atf_ros.nodes.robot.agent import AgentNode
from atf_ros.nodes.robot.controller import ControllerNode
from atf_ros.nodes.simulator.robot_parts import StartGate, swarm_parts
from atf_ros.results.run_folder import create_run_folder
from atf_ros.scenario.loading import load_scenario
from atf_ros.signals import stop_requests
from atf_ros.sim.robot_world import simulated_equipment

SIZE, DEGREE = 16, 4
SETTLING, WINDOW = 8.0, 12.0  # s


class BareNode(Node):
    """Receives what an agent does, and sends as much, but computes nothing."""

    def __init__(self, host: Host, robot: int) -> None:
        scenario = host.scenario
        super().__init__("bare", namespace=scenario.names[robot])
        for peer in scenario.graph.source[scenario.graph.links_into(robot)]:
            topic = topics.of(scenario.names[peer], topics.ESTIMATES)
            self.create_subscription(Float64MultiArray, topic, self._keep, qos.NEWEST)
        self.create_subscription(PoseStamped, topics.POSE, self._keep, qos.NEWEST)
        reference = PointStamped()
        reference.point.x, reference.point.y = scenario.start[robot].tolist()
        messages = {
            topics.ESTIMATES: Float64MultiArray(data=array("d", [0.0] * (8 + 5 * DEGREE))),
            topics.REFERENCE: reference,
            topics.STATUS: String(data=" " * 600),
        }
        self._outputs = [
            (self.create_publisher(type(message), topic, qos.RELIABLE), message)
            for topic, message in messages.items()
        ]
        self._ticks, self._ticks_a_report = 0, round(report_period(SIZE) * scenario.rate)
        self.create_timer(1.0 / scenario.rate, self._tick)

    def _keep(self, message: Any) -> None:
        self._last = message

    def _tick(self) -> None:
        self._ticks += 1
        for publisher, message in self._outputs[: 2 if self._ticks % self._ticks_a_report else 3]:
            publisher.publish(message)

    def close(self) -> None:
        """Do nothing, where an agent's host expects this."""


KINDS = {"agent": AgentNode, "controller": ControllerNode}


def host(kind: str, arguments: list[str]) -> int:
    """Run one kind of node for each robot that the ROS arguments name."""

    def build(host: Host) -> list[list[Any]]:
        robots = [host.scenario.names.index(name) for name in host.settings.robots.split()]
        if kind == "bare":
            return [[BareNode(host, robot) for robot in robots]]
        gate, host.is_one_thread = StartGate(host.settings.swarm), True
        equipped = zip(robots, simulated_equipment(host.scenario, robots), strict=True)
        nodes = [KINDS[kind](host, swarm_parts(host.scenario, *each, gate)) for each in equipped]
        gate.watch(nodes[0])
        return [nodes]

    with stop_requests() as end:
        return host_nodes(RobotSettings, build, arguments, end)


def tick_cost(kind: str, together: int) -> float:
    """Return the CPU time of a tick, in s, with that many nodes in the measured process."""
    graph = f"graph={{type: random_regular, degree: {DEGREE}}}"
    scenario = load_scenario("surveillance", [f"robots.count={SIZE}", graph, "law={}"])
    names = list(scenario.names)
    with tempfile.TemporaryDirectory() as scratch:
        folder = create_run_folder(scenario, Path(scratch), "up")
        groups = [names, names[:together], names[together:]]
        monitor, simulator, *hosts = swarm_processes(groups, folder, keep_running=True)
        commands = [
            [sys.executable, __file__, what, *process.ros_arguments()]
            for what, process in zip(("controller", kind, kind), hosts, strict=True)
        ]
        with running([*commands, monitor.command(), simulator.command()]) as children:
            time.sleep(SETTLING)
            before = cpu_seconds(children[1].pid)
            time.sleep(WINDOW)
            spent = cpu_seconds(children[1].pid) - before
            if any(child.poll() is not None for child in children):
                sys.exit("a process ended early")
    return spent / (WINDOW * scenario.rate * together)


def main() -> None:
    """Print the figures as Markdown."""
    print("| Nodes in the process | Bare node, µs | Agent, µs | Ratio |\n|---:|---:|---:|---:|")
    for together in (1, SIZE - 1):
        turns = [[tick_cost(kind, together) for kind in ("bare", "agent")] for _ in range(2)]
        bare, agent = map(min, zip(*turns, strict=True))
        print(f"| {together} | {1e6 * bare:.0f} | {1e6 * agent:.0f} | {agent / bare:.2f} |")


if __name__ == "__main__":
    sys.exit(host(sys.argv[1], sys.argv[2:]) if sys.argv[1:] else main())

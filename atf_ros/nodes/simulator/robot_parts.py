"""What a simulated swarm hands its robots: a start gate, a faulty inbox and events."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from std_msgs.msg import String

from atf_ros.core.impairments import LossyLinks, NetworkImpairments
from atf_ros.core.randomness import stream
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.poses import start_pose
from atf_ros.nodes.messages.scans import scan_topic
from atf_ros.nodes.robot.agent import AgentNode
from atf_ros.nodes.robot.controller import ControllerNode
from atf_ros.nodes.robot.parts import Action, Inbox, RobotParts, Schedule, Watchdog
from atf_ros.nodes.simulator import interventions
from atf_ros.robots.supervisor import Cause, Standstill
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.lidars import simulated_lidars


class StartGate:
    """Shut until the swarm's own simulator starts, so that its robots drive no other base."""

    def __init__(self, swarm: str) -> None:
        self.swarm = swarm
        self.opened_at: float | None = None

    def watch(self, node: AtfNode) -> None:
        """Listen for the start, through any node of the process."""
        node.listen(String, topics.START, self._on_start, qos.LATCHED)

    def _on_start(self, message: String) -> None:
        start = reports.decode(message.data, reports.Start)
        if start is not None and start.swarm == self.swarm:
            self.opened_at = start.time

    def __call__(self, action: Action) -> Action:
        def gated(*arguments: Any) -> None:
            if self.opened_at is not None:
                action(*arguments)

        return gated


class LossyInbox(Inbox):
    """Loses and delays messages as the scenario's network does, and drops those of `cut` links."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        senders = scenario.graph.source[scenario.graph.links_into(robot)]
        #: The robot at the far end of each link.
        self.senders = (senders if scenario.radio is None else scenario.everyone).tolist()
        super().__init__(count := len(self.senders))
        self._random = stream(scenario.seed, f"network of {scenario.names[robot]}")
        self._network, self._faults = scenario.network, self._links_with(scenario.network)
        self.cut = [False] * count
        self._delayed: list[tuple[float, int, array[float]]] = []

    def set_loss(self, loss: float) -> None:
        """Lose this share of the messages from now on."""
        if loss != self._network.loss:
            self._network = replace(self._network, loss=loss)
            self._faults = self._links_with(self._network)

    def _links_with(self, network: NetworkImpairments) -> LossyLinks | None:
        if network == NetworkImpairments():
            return None
        return LossyLinks(len(self.senders), self._random, **asdict(network))

    def put(self, link: int, message: array[float], now: float) -> None:
        if self.cut[link]:
            return
        if self._faults is None:
            super().put(link, message, now)
            return
        passed, delay = self._faults.send(np.array([link]), now)
        if passed[0]:
            self._delayed.append((now + float(delay[0]), link, message))
            self.received[link] += 1

    def take(self, now: float) -> list[tuple[int, array[float]]]:
        arrived = super().take(now)
        if self._delayed:
            arrived += [(link, message) for due, link, message in self._delayed if due <= now]
            self._delayed = [entry for entry in self._delayed if entry[0] > now]
        return arrived


class _OpenTimeline(Timeline):
    """Is not finished while a restart is due, so that the agent looks at its schedule."""

    restart_due = False

    @property
    def finished(self) -> bool:
        return not self.restart_due and super().finished


class ScriptedSchedule(Schedule):
    """Plays the scenario's events too, from the swarm's start, and those of the page."""

    def __init__(self, scenario: Scenario, robot: int, gate: StartGate, inbox: LossyInbox) -> None:
        super().__init__(scenario)
        self.timeline: _OpenTimeline = _OpenTimeline(scenario)
        self._name, self._switches = scenario.names[robot], 0
        self._robot, self._gate, self._inbox = robot, gate, inbox
        self._follow_events()

    def advance(self, now: float, released_at: float | None) -> bool:
        started = self._gate.opened_at
        if events := [] if started is None else self.timeline.advance(now - started):
            self._follow_events()
        due, self.timeline.restart_due = self.timeline.restart_due, False
        return due or any(e.action == "start" and e.robots[0] == self._robot for e in events)

    def impose(self, conditions: interventions.Conditions) -> None:
        """Follow what the page has changed."""
        self._inbox.set_loss(conditions.loss)
        switches, running = conditions.switches.get(self._name, (self._switches, True))
        if switches != self._switches:
            self._switches = switches
            self.timeline.active[self._robot] = self.timeline.restart_due = running
            self._follow_events()

    def _follow_events(self) -> None:
        cut = self.timeline.cut_pairs
        self._inbox.cut = [(sender, self._robot) in cut for sender in self._inbox.senders]
        active = self.timeline.active[self._robot]
        self.absence = None if active else Standstill(Cause.ABSENT, reports.BY_EVENT)


class SimulatedController(ControllerNode):
    """A controller that the page can release, which it cannot do to a real robot's."""

    def release_from_page(self, order_id: str) -> None:
        """Act and answer as for atf go."""
        self._on_order(String(data=reports.encode(reports.Order("go", order_id, None))))


def simulated_robots(host: Host, robots: Sequence[int]) -> list[list[AtfNode]]:
    """Make the robots' nodes, which all share one thread."""
    gate, host.is_one_thread = StartGate(host.settings.swarm), True
    parts = [swarm_parts(host.scenario, robot, gate) for robot in robots]
    controllers = [SimulatedController(host, each) for each in parts]
    agents = [AgentNode(host, each) for each in parts]
    gate.watch(controllers[0])
    _follow_page(controllers, gate.swarm)
    return [[*controllers, *agents]]


def _follow_page(controllers: Sequence[SimulatedController], swarm: str) -> None:
    """Listen once for all the robots of this process."""

    def on_message(message: String) -> None:
        news = reports.decode(message.data, interventions.Conditions, interventions.Release)
        for controller in controllers:
            schedule = controller.parts.schedule
            assert isinstance(schedule, ScriptedSchedule)
            if isinstance(news, interventions.Release) and news.swarm == swarm:
                controller.release_from_page(news.id)
            elif isinstance(news, interventions.Conditions) and news.swarm == swarm:
                schedule.impose(news)

    controllers[0].listen(String, interventions.CONDITIONS, on_message, qos.LATCHED)
    controllers[0].listen(String, interventions.RELEASE, on_message, qos.RELIABLE)


def swarm_parts(scenario: Scenario, robot: int, gate: StartGate) -> RobotParts:
    """Return the parts of one simulated robot."""
    inbox = LossyInbox(scenario, robot)
    given = scenario.interfaces.get(robot, BaseInterface())
    scan = scan_topic(scenario, robot) if robot in simulated_lidars(scenario) else "none"
    return RobotParts(
        robot,
        inbox,
        ScriptedSchedule(scenario, robot, gate, inbox),
        # The simulator offers odometry alone, and starts it at zero on the start mark.
        BaseInterface(given.cmd_vel, scan=scan, scan_mount=given.scan_mount),
        released=True,
        watchdog=Watchdog(),
        # An overloaded simulator slows down, which would look like wheels that do not turn.
        checks_motion=any(event.action == "fault" for event in scenario.events),
        group=gate.swarm,
        anchor=start_pose(scenario, robot),
        gate=gate,
        stale_after=max(RobotParts.stale_after, 2.5 / float(scenario.rates[robot])),
        shortest_period=0.0,
        # There is no one to hurt, and the monitor has the true poses, so spare a shared machine.
        watch_period=0.2,
        report_period=1.0,
        quiet_period=0.0,
        reports_a_look=10,
        repeated_zeros=0,
    )

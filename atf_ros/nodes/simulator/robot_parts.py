"""What a simulated swarm hands its robots: a start gate, lossy inboxes and events."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from std_msgs.msg import String

from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot.agent import AgentNode
from atf_ros.nodes.robot.controller import ControllerNode
from atf_ros.nodes.robot.parts import Action, PlantParts, RobotParts, Schedule
from atf_ros.nodes.robot.plant_controller import PlantControllerNode
from atf_ros.nodes.simulator import interventions
from atf_ros.robots.supervisor import Cause, Standstill
from atf_ros.scenario.assembly import make_plant_controller
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.robot_assembly import Equipment, make_robots
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.inbox import LossyInbox, TeamInbox
from atf_ros.sim.robot_world import simulated_equipment

Controller = ControllerNode | PlantControllerNode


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


class _OpenTimeline(Timeline):
    """Is not finished while a restart is due, so that the agent looks at its schedule."""

    restart_due = False

    @property
    def finished(self) -> bool:
        return not self.restart_due and super().finished


class ScriptedSchedule(Schedule):
    """Plays the scenario's events too, from the swarm's start, and those of the page."""

    def __init__(
        self, scenario: Scenario, robot: int, gate: StartGate, inboxes: Sequence[LossyInbox]
    ) -> None:
        super().__init__(scenario)
        self.timeline: _OpenTimeline = _OpenTimeline(scenario)
        self._name, self._switches = scenario.names[robot], 0
        self._robot, self._gate, self._inboxes = robot, gate, inboxes
        self._follow_events()

    def advance(self, now: float, released_at: float | None) -> bool:
        started = self._gate.opened_at
        if events := [] if started is None else self.timeline.advance(now - started):
            self._follow_events()
        due, self.timeline.restart_due = self.timeline.restart_due, False
        return due or any(e.action == "start" and e.robots[0] == self._robot for e in events)

    def impose(self, conditions: interventions.Conditions) -> None:
        """Follow what the page has changed."""
        for inbox in self._inboxes:
            inbox.set_loss(conditions.loss)
        switches, running = conditions.switches.get(self._name, (self._switches, True))
        if switches != self._switches:
            self._switches = switches
            self.timeline.active[self._robot] = self.timeline.restart_due = running
            self._follow_events()

    def _follow_events(self) -> None:
        for inbox in self._inboxes:
            inbox.cut = self.timeline.cut_pairs
        active = self.timeline.active[self._robot]
        self.absence = None if active else Standstill(Cause.ABSENT, reports.BY_EVENT)


def simulated_robots(host: Host, robots: Sequence[int]) -> list[list[AtfNode]]:
    """Make the robots' nodes, which share one thread unless a law of the user's may hang it."""
    gate = StartGate(host.settings.swarm)
    host.is_one_thread = host.scenario.chosen_law.kind is None
    controllers: Sequence[Controller]
    if host.scenario.plants is None:
        equipped = zip(robots, simulated_equipment(host.scenario, robots), strict=True)
        controllers = [
            ControllerNode(host, swarm_parts(host.scenario, robot, equipment, gate))
            for robot, equipment in equipped
        ]
    else:
        controllers = [
            PlantControllerNode(host, _plant_parts(host.scenario, robot, gate)) for robot in robots
        ]
    agents = [AgentNode(host, controller.parts) for controller in controllers]
    gate.watch(controllers[0])
    _follow_page(controllers, gate.swarm)
    return [[*controllers, *agents]] if host.is_one_thread else [[*controllers], [*agents]]


def _follow_page(controllers: Sequence[Controller], swarm: str) -> None:
    """Listen once for all the robots of this process."""

    def on_message(message: String) -> None:
        told = reports.decode(message.data, interventions.Conditions, interventions.Release)
        for controller in controllers:
            schedule = controller.parts.schedule
            assert isinstance(schedule, ScriptedSchedule)
            if isinstance(told, interventions.Release) and told.swarm == swarm:
                controller.orders.obey(True, told.id)
            elif isinstance(told, interventions.Conditions) and told.swarm == swarm:
                schedule.impose(told)

    controllers[0].listen(String, interventions.CONDITIONS, on_message, qos.LATCHED)
    controllers[0].listen(String, interventions.RELEASE, on_message, qos.RELIABLE)


def swarm_parts(
    scenario: Scenario, robot: int, equipment: Equipment, gate: StartGate
) -> RobotParts:
    """Return the parts of one simulated robot."""
    team_inbox = TeamInbox(scenario, robot)
    if not any(event.action == "fault" for event in scenario.events):
        # An overloaded simulator slows down, which would look like wheels that do not turn.
        equipment = equipment._replace(checks_motion=False)
    return RobotParts(
        batch=make_robots(
            scenario, np.array([robot]), [equipment], disturbance=scenario.disturbance
        ),
        interface=equipment.interface,
        team_inbox=team_inbox,
        repeated_zeros=0,
        **_member_parts(scenario, robot, gate, team_inbox),
    )


def _plant_parts(scenario: Scenario, robot: int, gate: StartGate) -> PlantParts:
    controller = make_plant_controller(scenario, robot)
    return PlantParts(robot=controller, **_member_parts(scenario, robot, gate))


def _member_parts(
    scenario: Scenario, robot: int, gate: StartGate, *other_inboxes: LossyInbox
) -> dict[str, Any]:
    neighbours = scenario.graph.source[scenario.graph.links_into(robot)]
    senders = (neighbours if scenario.radio is None else scenario.everyone).tolist()
    inbox = LossyInbox(scenario, robot, senders, "network")
    return {
        "index": robot,
        "schedule": ScriptedSchedule(scenario, robot, gate, (inbox, *other_inboxes)),
        "released": True,
        "inbox": inbox,
        "group": gate.swarm,
        "gate": gate,
        # There is no one to hurt, and the monitor has the true poses, so spare a shared machine.
        "watch_period": 0.2,
        "report_period": 1.0,
        "quiet_period": 0.0,
        "reports_a_look": 10,
    }

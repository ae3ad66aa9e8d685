"""A robot's agent: holds u, w and z, and talks to its graph neighbours alone."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Bool

from atf_ros.nodes.hosting.distro import ros_distro
from atf_ros.nodes.hosting.node import Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.nodes.messages.packed import Packer
from atf_ros.nodes.robot.neighbours import make_neighbours
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.nodes.robot.parts import RobotParts
from atf_ros.robots.supervisor import (
    HOLDING,
    RESTING,
    RUNNING,
    Cause,
    Standstill,
    state_and_reason,
)
from atf_ros.scenario.assembly import goals_of, make_agents
from atf_ros.version import __version__

#: A tick is on time if it comes within this many periods of the one before.
ON_TIME_PERIODS = 1.5
#: Bases report their pose this often, in s, whatever the agent's rate.
_POSE_PERIOD = 0.05
#: Once the robot is released, only one report in this many names its release and ROS distro.
_REPORTS_A_BUILD = 10


class AgentNode(RobotNode):
    """Each tick: takes the messages, steps the law, and publishes its estimates and its reference."""

    def __init__(self, host: Host, parts: RobotParts) -> None:
        super().__init__("atf_agent", host, parts)
        scenario, robot = self.scenario, self.robot
        self._held = np.array([robot])
        self._team = team_fingerprint(scenario)
        self._inbox, self._schedule = parts.inbox, parts.schedule
        self._timeline = parts.schedule.timeline
        self._agent = make_agents(scenario, self._held)
        self._neighbours = make_neighbours(self)
        self._neighbours.serve(self._agent)
        self._x = scenario.start[self._held]
        self._born: float | None = None  # the zero of the agent's own clock
        self._pose_at = self._reported_at = -math.inf
        self._report_period = reports.report_period(scenario.size)
        self._released_at: float | None = None
        self._released = self._running = False
        self._first_tick = self._last_tick = math.nan
        self._ticks = self._ticks_on_time = self._reports = 0

        self._references = self.outlet(PointStamped, topics.REFERENCE, qos.RELIABLE)
        self._packer = Packer(topics.WORLD_FRAME)
        self.listen(PoseStamped, topics.POSE, self._on_pose, qos.NEWEST)
        self.listen(Bool, topics.RELEASED, self._on_released, qos.LATCHED)
        if self._agent.costs.targets is not None:
            self.listen(PointStamped, topics.TARGET, self._on_target, qos.NEWEST)
        self.every(self.period, self._tick)
        if scenario.tracker == "plain":
            self.complain(
                "plain", "the plain tracker settles at the wrong place on ROS; use tracker: auto"
            )

    def _on_pose(self, message: PoseStamped) -> None:
        point = message.pose.position
        if math.isfinite(point.x + point.y):
            self._x, self._pose_at = np.array([[point.x, point.y]]), self.now()

    def _on_released(self, message: Bool) -> None:
        self._released = message.data
        if self._released and self._released_at is None:
            self._released_at = self.now()

    def _on_target(self, message: PointStamped) -> None:
        point, frame = message.point, message.header.frame_id.lstrip("/")
        if not math.isfinite(point.x + point.y) or frame not in ("", topics.WORLD_FRAME):
            self.complain("target", f"dropped a target: it must be finite, in {topics.WORLD_FRAME}")
            return
        assert self._agent.costs.targets is not None
        self._timeline.release_target(self.robot)
        self._agent.costs.targets[0] = point.x, point.y

    def _tick(self) -> None:
        now = self.now()
        elapsed, self._last_tick = now - self._last_tick, now
        self._count_tick(now, elapsed)
        was_finished = self._timeline.finished
        if self._schedule.advance(now, self._released_at):
            self._restart()
        if not was_finished:
            self._timeline.move_targets(self._agent.costs.targets, self._held)
        self._agent.costs.clock.now = self._timeline.time
        arrivals = self._inbox.take(now)
        if not self._schedule.absence and now - self._pose_at <= self.parts.stale_after:
            self._step(arrivals, elapsed if self._running else 0.0, now)
            self._running = True
        elif self._running:
            self._running = False
            self._publish_reference(*self._x[0].tolist())
        if now - self._reported_at > self._report_period - 0.5 * self.period:
            self._reported_at = now
            report = self._report(now)
            details = report.up, report.peers
            self._reports += self.send_report(report, details)

    def _count_tick(self, now: float, elapsed: float) -> None:
        if not self._ticks and not self._running:
            self._first_tick = now
        else:
            self._ticks += 1
            self._ticks_on_time += elapsed <= ON_TIME_PERIODS * self.period

    def _restart(self) -> None:
        targets = self._agent.costs.targets
        self._agent = make_agents(self.scenario, self._held)
        if self._agent.costs.targets is not None:
            self._agent.costs.targets[:] = targets
        self._agent.restart(np.ones(1, dtype=bool), self._x, 0.0)
        self._neighbours.serve(self._agent)
        self._born = None

    def _step(self, arrivals: list, elapsed: float, now: float) -> None:
        agent = self._agent
        if self._born is None:
            self._born = now
            if np.abs(self._x - self.scenario.start[self.robot]).max() > 0.05:
                # The robot is not on its mark, so the scenario's u(0) is out of date.
                agent.restart(np.ones(1, dtype=bool), self._x, 0.0)
        if now - self._pose_at > 2.0 * max(self.period, _POSE_PERIOD):
            # Integrating one old measurement again and again would wind u up.
            elapsed = 0.0
        self._neighbours.deliver(arrivals, self._x, now - self._born)
        agent.tick(self._x, elapsed, now - self._born, halted=not self._released)
        self._neighbours.send()
        self._publish_reference(*agent.reference[0].tolist())
        if self.parts.goal_wanted:
            self.parts.goal_wanted = False
            self.parts.goal = goals_of(self.scenario, agent, self._x)[0]

    def _publish_reference(self, x: float, y: float) -> None:
        self._references.publish(self._packer.point(self.stamp(), x, y))

    def _standstill(self) -> Standstill | None:
        if self._schedule.absence:
            return self._schedule.absence
        if not self._running:
            # The controller knows the cause, and is the one to log it.
            return Standstill(Cause.ABSENT, f"no pose on {topics.of(self.robot_name, topics.POSE)}")
        if self._agent.tracker.stalled is not None:
            return self._why_stalled()
        return None if self._released else Standstill(Cause.NOT_RELEASED)

    def _why_stalled(self) -> Standstill:
        missing = self._agent.tracker.missing_peer(0)
        if missing is not None and 0 <= missing < self.scenario.size:
            return Standstill(Cause.BROKEN_RING, self.scenario.names[missing])
        names = [self.scenario.names[peer] for peer in self._neighbours.peers[:4]]
        awaited = ", ".join(topics.of(name, topics.ESTIMATES) for name in names)
        if self._neighbours.dropped:
            cause = "their messages are being dropped"
        elif self._agent.tracker.links.heard(self._last_tick - (self._born or 0.0)).any():
            cause = "they do not hear this robot; check its firewall"
        else:
            cause = "are they running, with a pose, on this network and ROS_DOMAIN_ID?"
        return Standstill(Cause.NO_NEIGHBOUR, f"{awaited}: {cause}")

    def _report(self, now: float) -> reports.AgentReport:
        agent, links = self._agent, self._agent.tracker.links
        targets, standstill = agent.costs.targets, self._standstill()
        self.parts.agent_holds = standstill if standstill and standstill.state == HOLDING else None
        neighbours = self._neighbours
        names_build = not self._released or self._reports % _REPORTS_A_BUILD == 0
        peers = links.peer.tolist()
        return reports.AgentReport(
            *self.sender,
            *state_and_reason(standstill, RESTING if agent.resting[0] else RUNNING),
            team=self._team,
            reference=agent.reference[0].tolist(),
            offset=agent.offsets(self._x)[0].tolist() if self._running else [],
            estimate=agent.estimates[0, : agent.estimates.shape[1] // 2].tolist(),
            target=None if targets is None else targets[0].tolist(),
            resting=bool(agent.resting[0]),
            up=agent.tracker.up.tolist(),
            silence=(now - (self._born or 0.0) - links.heard_at).round(2).tolist(),
            received=neighbours.received,
            dropped=[neighbours.dropped[peer] for peer in peers],
            uptime=round(now - self._first_tick, 4),
            ticks=self._ticks,
            ticks_on_time=self._ticks_on_time,
            time=round(self._timeline.time, 4),
            sent=neighbours.sent,
            numbered=None if agent.trigger is None else links.numbers.astype(int).tolist(),
            peers=None if self.scenario.radio is None else peers,
            release=__version__ if names_build else "",
            distro=ros_distro() if names_build else "",
        )

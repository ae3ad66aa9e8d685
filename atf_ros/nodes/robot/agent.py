"""A robot's agent: holds u, w and z, and talks to its graph neighbours alone."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PointStamped

from atf_ros.core.agents import Agents
from atf_ros.core.costs import TARGET
from atf_ros.core.laws.law_agents import LawAgents
from atf_ros.nodes.hosting.distro import ros_distro
from atf_ros.nodes.hosting.node import Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.nodes.robot.agent_links import make_link
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.nodes.robot.neighbours import make_neighbours
from atf_ros.nodes.robot.parts import MemberParts
from atf_ros.nodes.robot.sensor_topics import LOOK_PERIOD, SensorTopics
from atf_ros.robots.absence import absence, lack
from atf_ros.robots.supervisor import (
    HOLDING,
    RESTING,
    RUNNING,
    Cause,
    Standstill,
    state_and_reason,
)
from atf_ros.scenario.assembly import apply_change, goals_of, make_agents, moved_intruders
from atf_ros.scenario.model import Scenario
from atf_ros.version import __version__

#: A tick is on time if it comes within this many periods of the one before.
ON_TIME_PERIODS = 1.5
#: Once the robot is released, only one report in this many names its release and ROS distro.
_REPORTS_A_BUILD = 10


class AgentNode(MemberNode):
    """Each tick: reads its inbox, steps the law, and publishes estimates and a reference."""

    _agent: Agents
    _applied: Scenario  # the scenario that the agent goes by, with the team's changes

    def __init__(self, host: Host, parts: MemberParts) -> None:
        super().__init__("atf_agent", host, parts)
        scenario, robot = self.scenario, self.index
        self.period = self.robot.settings.agent_period
        self._held = np.array([robot])
        self._team = team_fingerprint(scenario)
        self._inbox, self._schedule = parts.inbox, parts.schedule
        self._timeline = parts.schedule.timeline
        self._sensors = None
        if scenario.sensors:
            self._sensors = SensorTopics(self, scenario, robot, self.now, host.settings.simulated)
            self.every(LOOK_PERIOD, self._sensors.look, steady=True)
        self._lacking: Standstill | None = None
        self._neighbours = make_neighbours(self)
        self._make_agent()
        self._link = make_link(self)
        self._feed = self._link.feed
        self._began_at: float | None = None  # the zero of the agent's own clock
        self._reported_at = -math.inf
        self._report_period = reports.report_period(scenario.size)
        self._released_at: float | None = None
        self._first_tick = self._last_tick = math.nan
        self._ticks = self._ticks_on_time = self._reports = 0

        is_sensed = bool(scenario.sensors) and TARGET in scenario.sensors[robot]
        if self._agent.costs.targets is not None and not is_sensed:
            self.listen(PointStamped, topics.TARGET, self._on_target, qos.NEWEST)
        self.every(self.period, self._tick)
        if not scenario.tracker_class.exact_under_loss:
            self.complain(
                "plain", "the plain tracker settles at the wrong place on ROS; use tracker: auto"
            )

    def _on_target(self, message: PointStamped) -> None:
        targets, frame = self._agent.costs.targets, message.header.frame_id.lstrip("/")
        assert targets is not None
        size, point = targets.shape[1], message.point
        place = [point.x, point.y, point.z][:size]
        if len(place) < size:
            self.complain("target", f"dropped a target: it has 3 coordinates, the intruder {size}")
        elif not math.isfinite(sum(place)) or frame not in ("", topics.WORLD_FRAME):
            self.complain("target", f"dropped a target: it must be finite, in {topics.WORLD_FRAME}")
        else:
            self._timeline.release_target(self.index)
            targets[0] = place

    def _tick(self) -> None:
        now = self.now()
        elapsed, self._last_tick = now - self._last_tick, now
        self._count_tick(now, elapsed)
        if self._released_at is None and self._link.is_released:
            self._released_at = now
        was_finished = self._timeline.finished
        was_told_to_go = bool(self._agent.faults) and self.robot.law_fault is None
        if self._schedule.advance(now, self._released_at) or was_told_to_go:
            self._restart()
        self._follow_changes_and_sensors(now)
        if not was_finished and not (self._sensors and TARGET in self._sensors.readings.sensors):
            self._timeline.move_targets(self._agent.costs.targets, self._held)
        self._agent.costs.clock.now = self._timeline.time
        arrivals = self._inbox.take(now)
        was_running = self._feed.is_running
        if (step := self._feed.tick(not self._absence(), now)) is not None:
            self._step(arrivals, step, now)
        else:
            self._link.sit_out(was_running, now)
        if now - self._reported_at > self._report_period - 0.5 * self.period:
            self._reported_at = now
            report = self._report(now)
            details = report.up, report.peers
            self._reports += self.send_report(report, details)

    def _follow_changes_and_sensors(self, now: float) -> None:
        revision, scenario = self.host.changes.current
        if scenario is not (former := self._applied):
            apply_change(self._agent, former, scenario, self._held)
            self._applied = scenario
            if self.index in moved_intruders(former, scenario):
                self._timeline.release_target(self.index)
        unread = None
        if self._sensors is not None:
            readings = self._sensors.readings
            self._agent.take_readings({key: value[None] for key, value in readings.values.items()})
            unread = readings.problem(now)
        self._lacking = self.robot.agent_lacks = lack(revision.error, unread)

    def _count_tick(self, now: float, elapsed: float) -> None:
        if not self._ticks and not self._feed.is_running:
            self._first_tick = now
        else:
            self._ticks += 1
            self._ticks_on_time += elapsed <= ON_TIME_PERIODS * self.period

    def _restart(self) -> None:
        self._follow_changes_and_sensors(self.now())
        targets = self._agent.costs.targets
        self._make_agent()
        if targets is not None:
            self._agent.costs.set_entry(TARGET, targets)
        self._agent.restart(np.ones(1, dtype=bool), self._link.x, 0.0)
        self._began_at = None

    def _make_agent(self) -> None:
        self._applied = self.host.changes.current[1]
        self._agent, self.robot.law_fault = make_agents(self._applied, self._held), None
        self._neighbours.serve(self._agent)
        if isinstance(self._agent, LawAgents):
            self._agent.watch.on_hang = self._on_law_fault

    def _on_law_fault(self, why: str) -> None:
        self.robot.law_fault = why

    def _absence(self) -> Standstill | None:
        return absence(self._schedule.absence, self._agent.faults.get(0), self._lacking)

    def _step(self, arrivals: list, step: float, now: float) -> None:
        agent, x, team = self._agent, self._link.x, self.robot.team
        if self._began_at is None:
            self._began_at = now
            self._link.begin(agent)
        self._neighbours.deliver(arrivals, x, now - self._began_at)
        agent.tick(x, step, now - self._began_at, halted=self._link.is_held(now))
        if agent.faults:
            self._on_law_fault(agent.faults[0])
        self._neighbours.send()
        self._link.send(agent.reference[0], now)
        if team is not None and team.wants_goal:
            team.on_goal(complex(goals_of(self._applied, agent, x)[0]))

    def _standstill(self) -> Standstill | None:
        if absent := self._absence():
            return absent
        if not self._feed.is_running:
            # The controller knows the cause, and is the one to log it.
            return Standstill(Cause.ABSENT, self._link.missing)
        if self._agent.tracker.stalled is not None:
            return self._why_stalled()
        return None if self._link.is_released else Standstill(Cause.NOT_RELEASED)

    def _why_stalled(self) -> Standstill:
        missing = self._agent.tracker.missing_peer(0)
        if missing is not None and 0 <= missing < self.scenario.size:
            return Standstill(Cause.BROKEN_RING, self.scenario.names[missing])
        names = [self.scenario.names[peer] for peer in self._neighbours.peers[:4]]
        awaited = ", ".join(topics.of(name, topics.ESTIMATES) for name in names)
        if self._neighbours.dropped:
            cause = "their messages are being dropped"
        elif self._agent.tracker.links.heard(self._last_tick - (self._began_at or 0.0)).any():
            cause = "they do not hear this robot; check its firewall"
        else:
            cause = "are they running, with a pose, on this network and ROS_DOMAIN_ID?"
        return Standstill(Cause.NO_NEIGHBOUR, f"{awaited}: {cause}")

    def _report(self, now: float) -> reports.AgentReport:
        agent, links = self._agent, self._agent.tracker.links
        targets, standstill = agent.costs.targets, self._standstill()
        self.robot.agent_standstill = (
            standstill if standstill and standstill.state == HOLDING else None
        )
        neighbours, lacking = self._neighbours, self._lacking
        names_build = not self._link.is_released or self._reports % _REPORTS_A_BUILD == 0
        peers = links.peer.tolist()
        offsets = agent.offsets(self._link.x) if self._feed.is_running else None
        return reports.AgentReport(
            *self.sender,
            *state_and_reason(standstill, RESTING if agent.resting[0] else RUNNING),
            team=self._team,
            reference=agent.reference[0].tolist(),
            offset=[] if offsets is None else offsets[0].tolist(),
            estimate=agent.aggregate_estimates()[0].tolist(),
            signals={key: rows[0].tolist() for key, rows in agent.signals.items()} or None,
            target=targets[0].tolist()
            if targets is not None and np.isfinite(targets).all()
            else None,
            multipliers=agent.costs.multipliers[0].tolist() or None,
            gradient=agent.gradient[0].tolist() if self.scenario.has_own_sensors else None,
            unread=lacking.detail if lacking and lacking.cause is Cause.NO_READING else "",
            resting=bool(agent.resting[0]),
            up=agent.tracker.up.tolist(),
            silence=(now - (self._began_at or 0.0) - links.heard_at).round(2).tolist(),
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

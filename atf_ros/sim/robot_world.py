"""The stepped engine's world of robots that run what a real one runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, Indices, Mask, as_complex, as_points
from atf_ros.core.separation import SMALL_TEAM
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose_feed import POSE_PERIOD, PoseFeed
from atf_ros.robots.wheels import Command
from atf_ros.scenario.assembly import fleet_of, goals_of, interface_of, start_pose
from atf_ros.scenario.model import Event, Scenario
from atf_ros.scenario.robot_assembly import Equipment, make_robots
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.accidents import Accidents
from atf_ros.sim.lidars import Lidars, simulated_lidars
from atf_ros.sim.pose_sources import CAPTURE_TOPIC, PoseSources, simulated_sources
from atf_ros.sim.team_network import LargeTeamNetwork, TeamNetwork, nearest_teammates
from atf_ros.sim.worlds import IdealWorld


def needs_robots(scenario: Scenario) -> bool:
    """Whether a team has more to decide than how to steer: limits, a filter or an accident."""
    fleet = scenario.fleet
    has_accidents = any(event.action == "fault" for event in scenario.events)
    return fleet is not None and (
        has_accidents or any(m.has_limits or m.safety for m in fleet.models)
    )


def simulated_equipment(scenario: Scenario, robots: Sequence[int]) -> list[Equipment]:
    """Return what both simulators give these robots. Odometry starts at zero, on the mark."""
    sources, lidars = simulated_sources(scenario), simulated_lidars(scenario)
    unlucky = {robot for each in scenario.events if each.action == "fault" for robot in each.robots}
    equipment = []
    for robot in robots:
        given = interface_of(scenario, robot)
        scan = "none" if robot not in lidars else "scan" if given.scan == "auto" else given.scan
        topic = CAPTURE_TOPIC if sources[robot] == "mocap" else None
        interface = replace(given, source=sources[robot], topic=topic, up="z", scan=scan)
        # Whatever topics the real base has, a simulated one has the usual ones, and no switch.
        interface = replace(interface, cmd_vel_topic=None, odom_topic=None, enable=None)
        is_checked = robot in unlucky or fleet_of(scenario)[robot].has_limits
        anchor = None if interface.source == "amcl" else start_pose(scenario, robot)
        equipment.append(Equipment(interface, anchor, is_checked))
    return equipment


class RobotWorld(IdealWorld):
    """Gives a `RobotBatch` its sensors and its network, and has simulated bases obey it."""

    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        super().__init__(scenario)
        self._scenario, self._timeline = scenario, timeline
        is_large = scenario.size > SMALL_TEAM
        self.batch = make_robots(
            scenario,
            scenario.everyone,
            simulated_equipment(scenario, range(scenario.size)),
            disturbance=scenario.disturbance,
            listen_to=nearest_teammates(as_complex(scenario.start)) if is_large else None,
        )
        self._network = None
        if (table := self.batch.teammates) is not None:
            kind = LargeTeamNetwork if is_large else TeamNetwork
            self._network = kind(scenario, self.batch, table)
            self._network.introduce()
        self._accidents = Accidents(scenario.size)
        self._sources = PoseSources(scenario, self._accidents)
        self._lidars = Lidars(scenario, self._room, self._accidents)
        marks, robots = as_complex(scenario.start).tolist(), self.batch.robots
        self._feeds = [
            PoseFeed(mark, each.settings) for mark, each in zip(marks, robots, strict=True)
        ]
        self._has_begun = np.zeros(scenario.size, dtype=bool)
        self._poses: list[Pose | None] = []
        for row in range(scenario.size):
            self.batch.on_order(row, True, "start")

    @property
    def constrained(self) -> Mask:
        running = [robot.supervisor.standstill is None for robot in self.batch.robots]
        return self.batch.controllers.constrained & running

    @property
    def hindrances(self) -> dict[int, str]:
        return self.batch.hindrances(self._scenario.names)

    def reasons(self, state: str) -> dict[int, str]:
        found = enumerate(robot.supervisor.standstill for robot in self.batch.robots)
        return {
            row: why.on_topic("its lidar").reason
            for row, why in found
            if why is not None and why.state == state
        }

    def apply(self, event: Event) -> None:
        self._accidents.apply(event, self.x, self.heading)
        self._scenario = event.outcome or self._scenario
        if event.action == "go":
            self.batch.on_order(event.robots[0], True, repr(event))

    def measure(self) -> Array:
        self._sense()
        self.has_pose = np.array([feed.has_pose(self._time) for feed in self._feeds])
        self._believed = as_points(np.array([feed.position for feed in self._feeds]))
        return self._believed

    def on_estimates(self, links: Indices, owners: Indices) -> None:
        if self.batch.teammates is not None:
            self.batch.teammates.estimates_heard_at[owners[links]] = self._time

    def tick(self, agents: Agents, elapsed: float | Array, now: float, due: Mask | None) -> None:
        robots, feeds, active, x = (
            self.batch.robots,
            self._feeds,
            self._timeline.active
            if agents.absent is None
            else self._timeline.active & ~agents.absent,
            self._believed,
        )
        was_running = np.array([feed.is_running for feed in feeds])
        # A robot that takes no part has no turn to wait for.
        assert self.has_pose is not None
        turns = np.ones_like(active) if due is None else due | ~(active & self.has_pose)
        steps = np.array(
            [
                feed.tick(is_present, self._time) if has_turn else None
                for feed, is_present, has_turn in zip(
                    feeds, active.tolist(), turns.tolist(), strict=True
                )
            ],
            dtype=float,
        )
        due = np.isfinite(steps)
        if len(beginning := np.flatnonzero(due & ~self._has_begun)):
            off_mark = [robot for robot in beginning.tolist() if feeds[robot].is_off_mark]
            agents.restart(np.isin(self._scenario.everyone, off_mark), x, now)
            self._has_begun[beginning] = True
        halted = np.array([not robot.supervisor.is_released for robot in robots])
        steps = np.where(due, steps, 0.0)[:, None]
        agents.tick(x, steps, now, None if due.all() else due, halted if halted.any() else False)
        leaving = was_running & turns & ~due
        agents.reference[leaving] = x[leaving]
        sent = zip(
            robots, as_complex(agents.reference).tolist(), (due | leaving).tolist(), strict=True
        )
        for robot, reference, is_sent in sent:
            if is_sent:
                robot.on_reference(reference, self._time)
        self._find_goals(agents, due)

    def step(self, reference: Array, active: Mask | None, duration: float) -> None:
        """Advance by `duration` seconds. Bases keep their own rate, however slow the agents."""
        count = math.ceil(duration / POSE_PERIOD - 1e-9)
        for number in range(count):
            if number:
                self._sense()
            speeds, _, messages = self.batch.act(self._time)
            messages += self.batch.plan(self._time)
            if self._network is not None:
                self._network.send_poses(self._poses, self._timeline.cut_pairs, self._time)
                self._network.send(messages, self._timeline.cut_pairs, self._time)
            self._move(Command(*speeds), duration / count, self._accidents.traction(self._time))

    def _sense(self) -> None:
        batch, now = self.batch, self._time
        if self._network is not None:
            self._network.deliver(now)
        odometry, captures, corrections = self._sources.read(*self._bases.measure(), now)
        for robot, reading in zip(batch.robots, odometry, strict=True):
            if reading is not None:
                robot.on_odometry(reading, now, now)
        for row, (pose, tilt) in captures.items():
            batch.robots[row].on_capture(pose, tilt, now, now)
        for row, (pose, stamp) in corrections.items():
            batch.robots[row].on_correction(pose, stamp, now)
        self._poses = batch.observe(now)
        for feed, believed in zip(self._feeds, self._poses, strict=True):
            if believed is not None:
                feed.on_pose(complex(believed[0], believed[1]), now)
        for row, scan in self._lidars.scans(self.x, self.heading, now):
            batch.robots[row].on_scan(scan, now, now)

    def _find_goals(self, agents: Agents, ticked: Mask) -> None:
        if (navigation := self.batch.controllers.navigation) is None:
            return
        planner = navigation.planner
        if rows := [
            row for row in planner.awaiting_goal if ticked[row] and planner.wants_goal(row)
        ]:
            goals = goals_of(self._scenario, agents, self._believed)
            for row in rows:
                planner.on_goal(row, complex(goals[row]))

"""Runs a real robot's pose checks on every robot of the stepped engine."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_complex, row_norms
from atf_ros.robots.pose.diagnosis import ZEROS, diagnose
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.motion_check import STALE_AFTER, MotionCheck
from atf_ros.robots.pose.start_check import HEAD_START, StartCheck, not_level
from atf_ros.robots.steering import Command
from atf_ros.robots.supervisor import accident
from atf_ros.robots.team.teammates import fault_clearance
from atf_ros.scenario.assembly import fleet_of
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.sim.accidents import Readings


class Guards:
    """Keeps what the robots believe, `position` and `heading`, and the `faults` that they find."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._fleet = scenario, fleet_of(scenario)
        origins = np.column_stack((scenario.start, scenario.heading))
        for robot in range(scenario.size):
            if scenario.interfaces.get(robot, BaseInterface()).source == "mocap":
                origins[robot] = np.nan
        self._motion = MotionCheck(self._fleet, origins, scenario.disturbance)
        self.position, self.heading = scenario.start.copy(), scenario.heading.copy()
        self.faults: dict[int, str] = {}
        #: Whether each robot has no pose to go by, and so takes no part in the team.
        self.lost: Mask = np.zeros(scenario.size, dtype=bool)
        unlucky = {r for event in scenario.events if event.action == "fault" for r in event.robots}
        self._checked = self._fleet.column("has_limits") | np.isin(scenario.everyone, list(unlucky))
        self._setting_off = unlucky  # The others are known to be on their marks.
        self._now, self._fresh = 0.0, np.ones(scenario.size, dtype=bool)
        self._seen_at, self._waits_until = np.zeros(scenario.size), np.zeros(scenario.size)
        self._command: Command | None = None

    def release(self, robot: int) -> None:
        """Give a robot atf go."""
        if self.faults.pop(robot, None) is not None:
            self._motion.forget(robot)
            self._setting_off.add(robot)

    def observe(self, readings: Readings, now: float) -> None:
        """Check the newest readings, and believe those that pass."""
        position, heading, fresh, tilt = readings
        found = self._motion.observe(as_complex(position), heading, now, fresh)
        doubts = {
            robot: diagnose(mismatch) if position[robot].any() or heading[robot] else ZEROS
            for robot, mismatch in found.items()
            if self._checked[robot]
        }
        self._now, self._fresh = now, np.full(len(heading), fresh)
        for robot in [robot for robot in self._setting_off if self._fresh[robot]]:
            self._setting_off.remove(robot)
            if why := self._set_off(robot, Pose(*np.append(position[robot], heading[robot]))):
                doubts[robot] = why
        for robot, leans in enumerate(() if tilt is None else tilt.tolist()):
            if why := not_level(leans):
                doubts[robot] = why
        for robot, why in doubts.items():
            self.faults.setdefault(robot, accident(why).reason)
        self._fresh[list(self.faults)] = False
        self._seen_at[self._fresh] = now
        self.lost = now - self._seen_at > STALE_AFTER
        self.lost[list(self.faults)] = True
        self.position = np.where(self._fresh[:, None], position, self.position)
        self.heading = np.where(self._fresh, heading, self.heading)

    def permit(self, command: Command) -> Command:
        """Return what the robots send: the last command until a new pose, or zero if in doubt."""
        if self._command is not None and not self._fresh.all():
            kept = [
                new if new is None or old is None else np.where(self._fresh, new, old)
                for new, old in zip(command, self._command, strict=True)
            ]
            command = Command(*kept)  # type: ignore[arg-type]
        standing = self.lost | (self._now < self._waits_until)
        for robot in self.faults:
            apart: Array = row_norms(self.position - self.position[robot])
            standing |= self._fleet.column("safety") & (apart < fault_clearance(self._fleet, robot))
        self._command = command.only(~standing) if standing.any() else command
        self._motion.commanded(self._command, self._now)
        return self._command

    def _set_off(self, robot: int, pose: Pose) -> str | None:
        scenario = self._scenario
        start = StartCheck(scenario.names, scenario.start, scenario.workspace.arena, robot)
        if start.gives_way_to(pose) is not None:
            self._waits_until[robot] = self._now + HEAD_START
        is_zeros = not any(pose) and bool(self.position[robot].any())
        return ZEROS if is_zeros else start.refusal(pose)

"""Steps the robots that a process holds: one in a node, and the whole team in `atf sim`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, as_points
from atf_ros.robots.controllers import Controllers
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.pose.motion_check import Mismatch, MotionCheck
from atf_ros.robots.robot import Robot
from atf_ros.robots.supervisor import FAULT
from atf_ros.robots.team.teammates import Teammates
from atf_ros.robots.team_link import FaultNotice, Message
from atf_ros.robots.wheels import Command


class Outputs(NamedTuple):
    """What n robots do now."""

    speeds: Array  # (3, n): forward, turn and left, in m/s and rad/s
    is_new: list[bool]  # whether each is to be sent; otherwise the last one stands
    messages: list[Message]


class RobotBatch:
    """Runs the stages that work on arrays once for all its `robots`, each on its own row.

    No row reads another's, so a robot does the same in any batch. After giving the robots their
    events, call `observe`, `act` and `plan`; and call `act` regularly even when no event comes.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        held: Indices,
        controllers: Controllers,
        teammates: Teammates | None,
        motion_check: MotionCheck | None,
    ) -> None:
        self.robots, self.controllers, self.teammates = robots, controllers, teammates
        self._held, self._motion_check = held.tolist(), motion_check
        self._poses = np.zeros((len(robots), 3))
        self._new_poses: list[Pose | None] = [None] * len(robots)
        self._speeds = np.zeros((3, len(robots)))
        self._steering: Mask = np.zeros(len(robots), dtype=bool)
        self._relayed: list[Message] = []
        self._fault_told_at: dict[int, float] = {}

    def on_order(self, row: int, go: bool, order_id: str) -> bool:
        """Give one robot atf go or atf stop. Return False if it must be sent again."""
        robot = self.robots[row]
        had_fault, was_halted = robot.supervisor.has_fault, robot.supervisor.is_halted
        is_taken = robot.supervisor.on_order(go, order_id)
        if not go:
            robot.stop_check.reset()
        if was_halted and robot.supervisor.is_released and self._motion_check is not None:
            self._motion_check.excuse(row)
        if had_fault and not robot.supervisor.has_fault:
            robot.localisation.reset()
            if self._motion_check is not None:
                self._motion_check.forget(row)
        return is_taken

    def on_message(self, row: int, message: Message, now: float) -> None:
        """Give one robot a teammate's message."""
        if (team := self.robots[row].team) is not None:
            self._relayed += team.on_message(message, now)

    def on_wake(self, steady_time: float, now: float) -> None:
        """Call before any event in a process that may stall, with a clock that never pauses."""
        stall = max([robot.supervisor.on_wake(steady_time) for robot in self.robots])
        if stall:  # The watchdog has stopped the bases meanwhile.
            self._send(
                np.zeros_like(self._speeds), now - stall + self.robots[0].settings.stall_timeout
            )

    def observe(self, now: float) -> list[Pose | None]:
        """Check the readings that have come, and return each robot's new pose, if it has one."""
        mismatches = self._check_motion(now)
        poses = [robot.take_pose(mismatches.get(row), now) for row, robot in enumerate(self.robots)]
        self._new_poses = poses
        if any(poses):
            self._poses, is_new = _merge(self._poses, poses)
            if self.teammates is not None:
                self.teammates.locate(self._poses[:, 0] + 1j * self._poses[:, 1], is_new, now)
        return poses

    def act(self, now: float) -> Outputs:
        """Steer the robots that may drive and have a new pose, and stop those that may not."""
        robots, poses = self.robots, self._new_poses
        if (ramp := self.controllers.steering.ramp) is not None:
            ramp.advance(now)
        self._new_poses = [None] * len(robots)
        hazards = {} if self.teammates is None else self.teammates.hazards(now)
        running = [robot.supervise(hazards.get(row), now) for row, robot in enumerate(robots)]
        steering = [
            drives and pose is not None for drives, pose in zip(running, poses, strict=True)
        ]
        is_new = [steers or not drives for steers, drives in zip(steering, running, strict=True)]
        self._steering = np.array(steering)
        if any(is_new):
            speeds = self._steer(now) if any(steering) else self._speeds
            if not all(steering):
                speeds = np.where(self._steering, speeds, np.where(running, self._speeds, 0.0))
            self._send(speeds, now)
        messages, self._relayed = self._relayed, []
        if not all(running):
            messages += self._fault_notices(now)
        for row, (robot, pose, speed) in enumerate(
            zip(robots, poses, self._speeds.T.tolist(), strict=True)
        ):
            is_new[row] = robot.must_send(is_new[row], now)
            if robot.localisation.is_untested and any(speed):
                robot.localisation.on_motion_commanded()
            if pose is not None and robot.team is not None and robot.team.broadcast is not None:
                has_lidar = robot.lidar is not None and robot.lidar.returns.has_scanned
                here, driving = complex(pose.x, pose.y), bool(speed[0] or speed[2])
                rolling = 0.0 if ramp is None else float(abs(ramp.speeds.velocity[row]))
                messages += robot.team.broadcast.send(here, driving, has_lidar, now, rolling)
        return Outputs(self._speeds, is_new, messages)

    def plan(self, now: float, has_time: Callable[[], bool] = lambda: True) -> Sequence[Message]:
        """Work on routes, once the commands are out. Return the requests to make way."""
        if (navigation := self.controllers.navigation) is None or not self._steering.any():
            return ()
        return navigation.planner.plan(self._steering, navigation.detours.waste, now, has_time)

    def hindrances(self, names: Sequence[str]) -> dict[int, str]:
        """Return, by row, why robots cannot reach their goals."""
        navigation = self.controllers.navigation
        pilots = {} if navigation is None else navigation.planner.pilots
        return {row: each.hindrance.words(names) for row, each in pilots.items() if each.hindrance}

    def _check_motion(self, now: float) -> dict[int, Mismatch]:
        if (check := self._motion_check) is None:
            return {}
        readings = [robot.localisation.pending for robot in self.robots]
        if not any(readings):
            return {}
        poses, is_new = _merge(self._poses, readings)
        return check.observe(poses[:, 0] + 1j * poses[:, 1], poses[:, 2], now, is_new)

    def _steer(self, now: float) -> Array:
        references = as_points(np.array([robot.reference for robot in self.robots]))
        position = np.ascontiguousarray(self._poses[:, :2])
        forward, turn, left = self.controllers.command(
            position, self._poses[:, 2], references, self._steering
        )
        speeds = np.array((forward, turn, np.zeros(len(turn)) if left is None else left))
        if (table := self.teammates) is not None:
            moving = speeds.any(axis=0)
            setting_off = self._steering & moving & table.standing
            table.standing = np.where(self._steering, ~moving, table.standing)
            # Setting off takes newer messages from teammates than standing did.
            for row, hazard in table.hazards(now).items() if setting_off.any() else ():
                if setting_off[row]:
                    self.robots[row].supervisor.update(hazard)
                    speeds[:, row] = 0.0
        return speeds

    def _send(self, speeds: Array, now: float) -> None:
        self._speeds = speeds
        if (ramp := self.controllers.steering.ramp) is not None:
            ramp.advance(now)
            ramp.commanded(speeds)
        if self._motion_check is not None:
            reached = None if ramp is None else ramp.speeds
            self._motion_check.commanded(Command(*speeds), now, reached)

    def _fault_notices(self, now: float) -> list[Message]:
        notices: list[Message] = []
        for row, robot in enumerate(self.robots):
            standstill = robot.supervisor.standstill
            if standstill is None or standstill.state != FAULT:
                continue
            if (
                now - self._fault_told_at.get(row, -math.inf)
                >= robot.settings.fault_notice_interval
            ):
                self._fault_told_at[row] = now
                notices.append(FaultNotice(self._held[row]))
        return notices


def _merge(former: Array, poses: Sequence[Pose | None]) -> tuple[Array, Mask]:
    """Return `former` (n, 3) with the poses that are given written in, and which those are."""
    rows = np.fromiter(chain.from_iterable([pose or ORIGIN for pose in poses]), float, former.size)
    is_given = np.array([pose is not None for pose in poses])
    rows = rows.reshape(former.shape)
    return (rows if all(poses) else np.where(is_given[:, None], rows, former)), is_given

"""Simulated odometry and motion capture, and what `fault` events do to them and to the wheels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_complex
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.scenario.model import Event, Scenario

#: Simulated motion capture is published here, in each robot's namespace.
CAPTURE_TOPIC = "atf/captured_pose"
#: A base that restarts is silent for this long, in s, with its wheels still.
RESTART_TIME = 8.0
_MARKER_HEIGHT = 0.19  # m
#: Accidents that only motion capture can have, and that only odometry can.
_OF_CAPTURE = {"turned", "wrong_up", "millimetres", "zeros", "swapped"}
_OF_ODOMETRY = {"restart", "drift"}


class Readings(NamedTuple):
    """What the team's pose sources report. A source that is silent has None, or no entry."""

    odometry: list[Pose | None]  # each in the frame of its start mark
    captures: dict[int, tuple[Pose, float]]  # by robot: a world pose, and how far it leans in rad


def simulated_sources(scenario: Scenario) -> list[str]:
    """Return each robot's pose source: motion capture if it or its accident needs it, or odom."""
    captured = {robot for robot, each in scenario.interfaces.items() if each.source == "mocap"}
    captured |= {r for event in scenario.events if event.kind in _OF_CAPTURE for r in event.robots}
    return ["mocap" if robot in captured else "odom" for robot in range(scenario.size)]


class PoseSources:
    """Reads the robots' poses, and holds the accidents that are under way."""

    def __init__(self, scenario: Scenario) -> None:
        self._mark, self._mark_heading = as_complex(scenario.start), scenario.heading
        self._to_mark = np.exp(-1j * scenario.heading)
        sources = simulated_sources(scenario)
        self._captured = {robot for robot, source in enumerate(sources) if source == "mocap"}
        # Each robot's accidents, with its true pose when they began.
        self._ongoing: dict[int, list[tuple[Event, Pose]]] = {}
        self._drift: dict[int, tuple[Pose, Pose]] = {}  # a true pose, and what drift made of it

    def apply(self, event: Event, position: Array, heading: Array) -> None:
        """Begin or end an accident, given the true poses."""
        if event.action == "fault":
            for robot in event.robots:
                self._ongoing.setdefault(robot, []).append((event, _pose(position, heading, robot)))
        elif event.action == "repair":
            self._drift.pop(event.robots[0], None)
            ended = [began for began, _ in self._ongoing.get(event.robots[0], ())]
            for each in self._ongoing.values():
                each[:] = [entry for entry in each if entry[0] not in ended]

    def traction(self, time: float) -> Array | None:
        """Return the share (N,) of its wheels' motion that each base makes, or None for all."""
        if not self._ongoing:
            return None
        share = np.ones(len(self._mark))
        for robot, each in self._ongoing.items():
            for event, _ in each:
                if event.kind == "motors_off" or _is_restarting(event, time):
                    share[robot] = 0.0
                elif event.kind == "slip":
                    share[robot] *= 1.0 - event.amount
        return share

    def read(self, position: Array, heading: Array, time: float) -> Readings:
        """Return the readings of robots that are measured to be at these world poses."""
        place = (as_complex(position) - self._mark) * self._to_mark
        rows = np.column_stack((place.real, place.imag, heading - self._mark_heading))
        readings = Readings(list(map(Pose._make, rows.tolist())), {})
        unreadable = np.flatnonzero(~np.isfinite(rows).all(axis=1)).tolist()
        for robot in unreadable:
            readings.odometry[robot] = None
        for robot in self._captured.union(self._ongoing).difference(unreadable):
            accidents = self._ongoing.get(robot, [])
            if robot in self._captured:
                own = [each for each in accidents if each[0].kind not in _OF_ODOMETRY]
                if (capture := self._spoil(robot, own, position, heading, time)) is not None:
                    readings.captures[robot] = capture
                accidents = [each for each in accidents if each[0].kind in _OF_ODOMETRY]
            spoilt = self._spoil(robot, accidents, position, heading, time)
            readings.odometry[robot] = spoilt and self._start(robot).inverse().compose(spoilt[0])
        return readings

    def _spoil(
        self,
        robot: int,
        accidents: list[tuple[Event, Pose]],
        position: Array,
        heading: Array,
        time: float,
    ) -> tuple[Pose, float] | None:
        """Return the world pose and the tilt that the accidents leave, or None for silence."""
        pose, tilt = _pose(position, heading, robot), 0.0
        for event, then in accidents:
            x, y, turned = pose
            if event.kind == "silent" or _is_restarting(event, time):
                return None
            if event.kind == "wrong_up":
                tilt = abs(math.remainder(turned, math.tau))
                pose = Pose(x, _MARKER_HEIGHT, 0.0 if math.cos(turned) > 0 else math.pi)
            elif event.kind == "drift":
                pose = self._drifted(robot, pose, event.amount)
            elif event.kind == "swapped":
                pose = _pose(position, heading, sum(event.robots) - robot)
            elif event.kind == "restart":
                pose = self._start(robot).compose(then.inverse().compose(pose))
            else:
                pose = {
                    "frozen": then,
                    "turned": Pose(x, y, turned + event.amount),
                    "millimetres": Pose(1000.0 * x, 1000.0 * y, turned),
                    "zeros": ORIGIN,
                }.get(event.kind, pose)
        return pose, tilt

    def _start(self, robot: int) -> Pose:
        mark = complex(self._mark[robot])
        return Pose(mark.real, mark.imag, float(self._mark_heading[robot]))

    def _drifted(self, robot: int, pose: Pose, share: float) -> Pose:
        """Add up the steps as odometry does that takes the wheels for this share larger."""
        before, believed = self._drift.get(robot, (pose, pose))
        step = Pose(*((1.0 + share) * part for part in before.inverse().compose(pose)))
        self._drift[robot] = pose, believed.compose(step)
        return self._drift[robot][1]


def _pose(position: Array, heading: Array, robot: int) -> Pose:
    x, y = position[robot].tolist()
    return Pose(x, y, float(heading[robot]))


def _is_restarting(event: Event, time: float) -> bool:
    return event.kind == "restart" and time < event.at + RESTART_TIME

"""Simulated odometry, motion capture and AMCL, and what `fault` events do to them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_complex
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.scenario.assembly import interface_of
from atf_ros.scenario.model import Event, Scenario
from atf_ros.sim.accidents import Accidents, is_restarting, pose_of
from atf_ros.sim.amcl import SimulatedAmcl
from atf_ros.sim.lidars import LIDARS, lidar_of

#: Simulated motion capture is published here, in each robot's namespace.
CAPTURE_TOPIC = "atf/captured_pose"
_MARKER_HEIGHT = 0.19  # m
#: Accidents that only motion capture can have, and that only odometry can.
_OF_CAPTURE = {"turned", "wrong_up", "millimetres", "zeros", "swapped"}
_OF_ODOMETRY = {"restart", "drift"}


class Readings(NamedTuple):
    """What the team's pose sources report. A source that is silent has None, or no entry."""

    odometry: list[Pose | None]  # each in the frame of its start mark
    captures: dict[int, tuple[Pose, float]]  # by robot: a world pose, and how far it leans in rad
    corrections: dict[int, tuple[Pose, float]]  # by robot: AMCL's pose, and the time that it is of


def simulated_sources(scenario: Scenario) -> list[str]:
    """Return each robot's pose source: its own, or motion capture if its accident needs that."""
    captured = {r for event in scenario.events if event.kind in _OF_CAPTURE for r in event.robots}
    return [
        "mocap" if robot in captured else interface_of(scenario, robot).source
        for robot in range(scenario.size)
    ]


class PoseSources:
    """Reads the robots' poses, as their `accidents` leave them."""

    def __init__(self, scenario: Scenario, accidents: Accidents) -> None:
        self._mark, self._mark_heading = as_complex(scenario.start), scenario.heading
        self._to_mark, self._accidents = np.exp(-1j * scenario.heading), accidents
        sources = list(enumerate(simulated_sources(scenario)))
        self._captured = {robot for robot, source in sources if source == "mocap"}
        self._amcl = {
            robot: SimulatedAmcl(1.0 / (lidar_of(scenario, robot) or LIDARS["lds02"]).rate)
            for robot, source in sources
            if source == "amcl"
        }
        self._drift: dict[Event, tuple[Pose, Pose]] = {}  # a true pose, and what drift made of it

    def read(self, position: Array, heading: Array, time: float) -> Readings:
        """Return the readings of robots that are measured to be at these world poses."""
        place = (as_complex(position) - self._mark) * self._to_mark
        rows = np.column_stack((place.real, place.imag, heading - self._mark_heading))
        readings = Readings(list(map(Pose._make, rows.tolist())), {}, {})
        unreadable = np.flatnonzero(~np.isfinite(rows).all(axis=1)).tolist()
        for robot in unreadable:
            readings.odometry[robot] = None
        for robot in self._captured.union(self._accidents.ongoing).difference(unreadable):
            accidents = self._accidents.ongoing.get(robot, [])
            if robot in self._captured:
                own = [each for each in accidents if each[0].kind not in _OF_ODOMETRY]
                if (capture := self._spoil(robot, own, position, heading, time)) is not None:
                    readings.captures[robot] = capture
                accidents = [each for each in accidents if each[0].kind in _OF_ODOMETRY]
            spoilt = self._spoil(robot, accidents, position, heading, time)
            readings.odometry[robot] = spoilt and self._start(robot).inverse().compose(spoilt[0])
        for robot, amcl in self._amcl.items():
            pose, amounts = pose_of(position, heading, robot), self._accidents.amounts(robot)
            if (correction := amcl.step(readings.odometry[robot], pose, amounts, time)) is not None:
                readings.corrections[robot] = correction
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
        pose, tilt = pose_of(position, heading, robot), 0.0
        for event, then in accidents:
            x, y, turned = pose
            if event.kind == "silent" or is_restarting(event, time):
                return None
            if event.kind == "wrong_up":
                tilt = abs(math.remainder(turned, math.tau))
                pose = Pose(x, _MARKER_HEIGHT, 0.0 if math.cos(turned) > 0 else math.pi)
            elif event.kind == "drift":
                pose = self._drifted(event, pose)
            elif event.kind == "swapped":
                pose = pose_of(position, heading, sum(event.robots) - robot)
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

    def _drifted(self, event: Event, pose: Pose) -> Pose:
        """Add up the steps as odometry does that takes the wheels for a share larger."""
        before, believed = self._drift.get(event, (pose, pose))
        step = Pose(*((1.0 + event.amount) * part for part in before.inverse().compose(pose)))
        self._drift[event] = pose, believed.compose(step)
        return self._drift[event][1]

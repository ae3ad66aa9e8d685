"""The accidents of a scenario's `fault` events that are under way, in both simulators."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.pose.frames import Pose
from atf_ros.scenario.model import Event

#: A base that restarts is silent for this long, in s, with its wheels still.
RESTART_TIME = 8.0


class Accidents:
    """Keeps each robot's accidents as `ongoing`, with its true pose when they began."""

    def __init__(self, team_size: int) -> None:
        self._team_size = team_size
        self.ongoing: dict[int, list[tuple[Event, Pose]]] = {}

    def apply(self, event: Event, position: Array, heading: Array) -> None:
        """Begin or end an accident, given the true poses."""
        if event.action == "fault":
            for robot in event.robots:
                self.ongoing.setdefault(robot, []).append(
                    (event, pose_of(position, heading, robot))
                )
        elif event.action == "repair":
            ended = [began for began, _ in self.ongoing.get(event.robots[0], ())]
            for each in self.ongoing.values():
                each[:] = [entry for entry in each if entry[0] not in ended]

    def amounts(self, robot: int) -> dict[str, float]:
        """Return one robot's accidents by kind."""
        return {event.kind: event.amount for event, _ in self.ongoing.get(robot, ())}

    def traction(self, time: float) -> Array | None:
        """Return the share (N,) of its wheels' motion that each base makes, or None for all."""
        if not self.ongoing:
            return None
        share = np.ones(self._team_size)
        for robot, each in self.ongoing.items():
            for event, _ in each:
                if event.kind == "motors_off" or is_restarting(event, time):
                    share[robot] = 0.0
                elif event.kind == "slip":
                    share[robot] *= 1.0 - event.amount
        return share


def pose_of(position: Array, heading: Array, robot: int) -> Pose:
    """Return one robot's pose."""
    x, y = position[robot].tolist()
    return Pose(x, y, float(heading[robot]))


def is_restarting(event: Event, time: float) -> bool:
    """Whether this accident has its base switched off."""
    return event.kind == "restart" and time < event.at + RESTART_TIME

"""The messages between one robot's controller and its teammates'."""

from __future__ import annotations

import math
from typing import NamedTuple

from atf_ros.core.arrays import Array
from atf_ros.robots.models import FAR
from atf_ros.robots.navigation.planner import Planner
from atf_ros.robots.navigation.requests import Request
from atf_ros.robots.team.broadcast import PoseBroadcast, PoseMessage
from atf_ros.robots.team.teammates import Teammates


class FaultNotice(NamedTuple):
    """Tells the whole team that the sender may not be where it last said."""

    sender: int


Message = PoseMessage | FaultNotice | Request


class TeamLink:
    """One row's part of the teammates' table and of the planner.

    Without a `broadcast`, teammates learn the robot's position from its poses, each one of them.
    """

    def __init__(
        self, row: int, table: Teammates, broadcast: PoseBroadcast | None, planner: Planner | None
    ) -> None:
        self._row, self._table, self.broadcast, self._planner = row, table, broadcast, planner

    @property
    def positions(self) -> Array:
        """Where the robot takes the team to be, (N,) as x + iy."""
        return self._table.by_robot(self._row, self._table.positions)

    def silences(self, now: float) -> Array:
        """Return how long ago each robot was heard, (N,) in s."""
        return now - self._table.by_robot(self._row, self._table.heard_at, -math.inf)

    @property
    def wants_goal(self) -> bool:
        """Whether the planner waits for `on_goal`."""
        return self._planner is not None and self._planner.wants_goal(self._row)

    def on_goal(self, goal: complex) -> None:
        """Take where the robot's own cost is least, from its agent's thread."""
        if self._planner is not None:
            self._planner.on_goal(self._row, goal)

    def on_estimates(self, now: float) -> None:
        """Note that the agent has heard a neighbour, from its thread."""
        self._table.estimates_heard_at[self._row] = now

    def on_message(self, message: Message, now: float) -> list[PoseMessage]:
        """Take a teammate's message, and return what is to be relayed."""
        if isinstance(message, FaultNotice):
            self._table.faulted[self._row] |= self._table.who[self._row] == message.sender
        elif isinstance(message, Request):
            if self._planner is not None:
                self._planner.on_request(self._row, message, now)
        elif (
            self.broadcast is not None
            and abs(message.position) < FAR
            and math.isfinite(message.leeway)
        ):
            return self.broadcast.receive(message, now)
        return []

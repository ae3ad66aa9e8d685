"""Carries the controllers' messages in the stepped engine: positions, faults and requests."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import asdict

import numpy as np

from atf_ros.core.arrays import Array, Indices, as_complex, as_points
from atf_ros.core.impairments import LossyLinks, NetworkImpairments
from atf_ros.core.randomness import stream
from atf_ros.robots.batch import RobotBatch
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.team.broadcast import PoseMessage
from atf_ros.robots.team.teammates import Teammates
from atf_ros.robots.team_link import Message
from atf_ros.scenario.model import Scenario
from atf_ros.sim.inbox import TeamInbox

#: In a large team a robot hears this many teammates, which are chosen with this period, in s.
NEAREST, _REGROUPING_PERIOD = 16, 0.25
Cut = Collection[tuple[int, ...]]


class TeamNetwork:
    """Delivers each message on its own, at the step after it was sent or later."""

    def __init__(self, scenario: Scenario, batch: RobotBatch, table: Teammates) -> None:
        self._scenario, self._batch, self._table = scenario, batch, table
        self._inboxes: dict[int, TeamInbox] = {}

    def introduce(self) -> None:
        """Have the robots hear each other on their marks, as real ones have before atf go."""
        for sender, mark in enumerate(as_complex(self._scenario.start).tolist()):
            for to in self._hearers(sender):
                self._batch.on_message(to, PoseMessage(sender, to, sender, mark), 0.0)

    def send_poses(self, poses: Sequence[Pose | None], cut: Cut, now: float) -> None:
        """Pass on the poses of the robots that have no broadcast of their own."""
        for sender, (robot, pose) in enumerate(zip(self._batch.robots, poses, strict=True)):
            if pose is not None and robot.team is None:
                here = complex(pose.x, pose.y)
                copies = [PoseMessage(sender, to, sender, here) for to in self._hearers(sender)]
                self.send(copies, cut, now)

    def send(self, messages: Sequence[Message], cut: Cut, now: float) -> None:
        """Post messages. One that names no receiver goes to everyone who listens to its sender."""
        for message in messages:
            receivers = [message.receiver] if isinstance(message, PoseMessage) else None
            for receiver in receivers or self._hearers(message.sender):
                if (inbox := self._inboxes.get(receiver)) is None:
                    inbox = self._inboxes[receiver] = TeamInbox(self._scenario, receiver)
                inbox.cut = cut
                inbox.put(message.sender, message, now)

    def deliver(self, now: float) -> None:
        """Give the robots what has reached them."""
        for receiver, inbox in self._inboxes.items():
            for _, message in inbox.take(now - 1e-9):
                self._batch.on_message(receiver, message, now)

    def _hearers(self, sender: int) -> list[int]:
        return [robot for robot in self._table.who[sender].tolist() if robot != sender]


class LargeTeamNetwork(TeamNetwork):
    """Keeps the cost linear in the team: a robot hears every pose of its nearest teammates alone.

    Each pose takes the longest delay that the network has, and none is relayed.
    """

    def __init__(self, scenario: Scenario, batch: RobotBatch, table: Teammates) -> None:
        super().__init__(scenario, batch, table)
        network, random = scenario.network, stream(scenario.seed, "teammates")
        self._delay, self._links = network.delay + network.jitter, None
        if network != NetworkImpairments():
            self._links = LossyLinks(table.who.size, random, **asdict(network))
        self._on_the_way: deque[tuple[float, Array, Cut]] = deque()
        self._positions, self._heard_at = as_complex(scenario.start).copy(), np.zeros(scenario.size)
        self._regrouped_at = 0.0

    def introduce(self) -> None:
        table = self._table
        table.heard(table.is_other, table.positions[table.is_other], 0.0)

    def send_poses(self, poses: Sequence[Pose | None], cut: Cut, now: float) -> None:
        own = self._table.positions[~self._table.is_other]
        if not all(poses):
            own[[pose is None for pose in poses]] = math.nan
        self._on_the_way.append((now + self._delay, own, cut))

    def deliver(self, now: float) -> None:
        super().deliver(now)
        table = self._table
        while self._on_the_way and self._on_the_way[0][0] < now - 1e-9:
            _, positions, cut = self._on_the_way.popleft()
            is_sent = np.isfinite(positions)
            self._positions[is_sent], self._heard_at[is_sent] = positions[is_sent], now
            heard = table.is_other & is_sent[table.who]
            if self._links is not None:
                heard &= self._links.send(np.arange(heard.size), now)[0].reshape(heard.shape)
            for source, target in cut:
                heard[target] &= table.who[target] != source
            table.heard(heard, positions[table.who[heard]], now)
        if now - self._regrouped_at >= _REGROUPING_PERIOD - 1e-9:
            self._regrouped_at = now
            table.listen_to(nearest_teammates(self._positions), self._positions, self._heard_at)


def nearest_teammates(positions: Array) -> Indices:
    """Return each robot and its `NEAREST` teammates, (N, NEAREST + 1), given x + iy, (N,)."""
    from scipy.spatial import cKDTree

    points, everyone = as_points(positions), np.arange(len(positions))
    who = cKDTree(points, balanced_tree=False).query(points, NEAREST + 1)[1]
    crowded_out = (who != everyone[:, None]).all(axis=1)
    who[crowded_out, -1] = everyone[crowded_out]
    return who

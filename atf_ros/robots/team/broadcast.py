"""How often a robot sends each teammate its position: near ones every pose, and far ones rarely."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atf_ros.robots.braking import stopping_distance
from atf_ros.robots.lidar.scan import USED_WITHIN
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.team.teammates import Teammates

#: Robots are near within this many times the gap at which the barrier begins to slow either.
_NEAR = 1.25
#: To others, the interval is this share of the time that they would need to come near.
_SHARE_OF_APPROACH = 0.5
#: Within this distance, in m, a teammate is told each time that a robot has driven this far, lest
#: its planner take the robot to be at rest.
_PLANNED_WITHIN, _PLANNED_TRAVEL = 5.5, 0.15
#: A robot with a lidar asks those that it may see to be no more than this far off, in m.
_SEEN_WITHIN, _SEEN_TRAVEL = USED_WITHIN + 0.5, 0.05
#: A robot that stands sends at once if it is found this far from where it last said, in m.
_NUDGE = 0.01
#: A robot asks for every pose once only this much of its time-out is left, in s.
_LAST_CHANCE = 0.25
#: This many of the nearest teammates are asked to show that the network is up, and to relay.
_HELPERS = 2
#: A relay asks for every pose of a robot that is this near, in m, to one that cannot hear it.
_RELAYED_FULLY_WITHIN = 1.5
#: Poses come a little early or late, in s.
_JITTER = 0.02


class PoseMessage(NamedTuple):
    """The position, x + iy in m, of a `robot`. That is the sender, unless it is relayed."""

    sender: int
    receiver: int
    robot: int
    position: complex
    leeway: float = 0.0  # m that the robot may drive before its next message, or a stop
    wanted_interval: float = math.inf  # s, between the receiver's messages to the sender
    missing: Sequence[int] = ()  # teammates that the sender cannot hear, and wants relayed


@dataclass(slots=True)
class _Link:
    """What has passed between the robot and one teammate, not through a relay."""

    sent: complex = 0j
    sent_at: float = -math.inf
    leeway: float = 0.0
    asked_interval: float = math.inf
    heard_at: float = -math.inf
    wanted_interval: float = math.inf
    missing: Sequence[int] = ()


class PoseBroadcast:
    """Paces one robot's messages by its `row` of a table that lists the whole team."""

    def __init__(
        self, robot: int, row: int, teammates: Teammates, settings: SafetySettings
    ) -> None:
        self._robot, self._row, self._table, self._settings = robot, row, teammates, settings
        self._links = {other: _Link() for other in teammates.who[row].tolist() if other != robot}
        # An ideal robot has no top speed, so any teammate is near it.
        self._speeds = [min(speed, 1e9) for speed in teammates.top_speed[row].tolist()]
        speeds, stopping = np.array(self._speeds), teammates.stopping
        faster, delay = (
            np.maximum(speeds, speeds[robot]),
            np.maximum(stopping.delay, stopping.delay[robot]),
        )
        to_stop = stopping_distance(
            faster, delay, np.minimum(stopping.braking, stopping.braking[robot])
        )
        slowed_within = np.maximum(faster / settings.teammate_rate, 2.0 * to_stop)
        self._near_within = (teammates.touching[row] + _NEAR * slowed_within).tolist()
        self._brakes = float(stopping.delay[robot]), float(stopping.braking[robot])
        self._askers: set[int] = set()  # teammates that want others relayed
        self._estimates_lapsed_at = -math.inf

    def receive(self, message: PoseMessage, now: float) -> list[PoseMessage]:
        """Take a teammate's message, and return its copies for those that cannot hear it."""
        robot, link = message.robot, self._links[message.robot]
        if robot == message.sender or now - link.heard_at > self._settings.teammate_timeout:
            self._table.heard((self._row, robot), message.position, now, message.leeway)
        if robot != message.sender:
            return []
        link.heard_at, link.wanted_interval = now, message.wanted_interval
        link.missing = message.missing
        if message.missing:
            self._askers.add(robot)
        return [
            PoseMessage(self._robot, asker, robot, message.position, message.leeway)
            for asker in self._askers
            if robot in self._links[asker].missing
        ]

    def send(
        self, here: complex, driving: bool, has_lidar: bool, now: float, rolling: float = 0.0
    ) -> list[PoseMessage]:
        """Return the messages that are due from the robot, and take them as sent.

        `rolling` is the speed from which it would have to brake, in m/s.
        """
        table, row, me, settings = self._table, self._row, self._robot, self._settings
        positions, leeways = table.positions[row].tolist(), table.leeway[row].tolist()
        silences = (now - table.heard_at[row]).tolist()
        helpers, missing = self._helpers_and_missing(here, positions, now)
        needed = self._intervals_needed(positions, helpers, now)
        overdue = float(table.timeouts()[row]) - _LAST_CHANCE
        hears_nobody = min(silences) > overdue and table.since_anyone(now)[row] > overdue
        driving = driving or rolling > 0.0
        speed, messages = self._speeds[me] * driving, []
        # Should this message be the last to arrive, the robot stops within its leeway.
        overrun = stopping_distance(rolling, *self._brakes) - settings.silent_teammate_margin
        for other, link in self._links.items():
            distance, silence = abs(positions[other] - here), silences[other]
            approach = self._time_to_come_near(other, distance, silence)
            interval = min(link.wanted_interval, settings.longest_broadcast_interval)
            if driving:
                planned = _PLANNED_TRAVEL / speed if distance < _PLANNED_WITHIN else math.inf
                interval = min(interval, _SHARE_OF_APPROACH * approach, planned)

            # Ask for enough messages that losing a few does not look like a silence.
            wanted = needed.get(other, settings.longest_broadcast_interval)
            if silence > overdue and (hears_nobody or not approach):
                wanted = 0.0
            elif not approach and not table.standing[row]:
                wanted = min(wanted, settings.keep_alive_interval)
            if has_lidar and distance < _SEEN_WITHIN and leeways[other]:
                wanted = min(wanted, _SEEN_TRAVEL / self._speeds[other])

            is_due = now - link.sent_at >= interval - _JITTER or wanted < link.asked_interval
            if is_due or abs(link.sent - here) > link.leeway + _NUDGE:
                link.sent, link.sent_at = here, now
                link.leeway, link.asked_interval = speed * interval, wanted
                wished = missing if other in helpers else ()
                leeway = link.leeway + max(overrun, 0.0)
                messages.append(PoseMessage(me, other, me, here, leeway, wanted, wished))
        return messages

    def _time_to_come_near(self, other: int, distance: float, silence: float) -> float:
        if silence >= self._settings.teammate_lost_after:
            return 0.0  # It may be anywhere, and may yet be listening.
        gap = distance - self._near_within[other] - self._speeds[other] * silence
        return max(gap / (self._speeds[other] + self._speeds[self._robot]), 0.0)

    def _helpers_and_missing(
        self, here: complex, positions: Sequence[complex], now: float
    ) -> tuple[list[int], list[int]]:
        """Return the nearest teammates that are heard, and all that have long been unheard."""
        lately, links = now - self._settings.standing_teammate_timeout, self._links.items()
        heard = [other for other, link in links if link.heard_at > lately]
        heard.sort(key=lambda other: abs(positions[other] - here))
        long_ago = now - self._settings.relay_after
        if self._table.listening_since[self._row] > long_ago:
            return heard[:_HELPERS], []
        return heard[:_HELPERS], [other for other, link in links if link.heard_at < long_ago]

    def _intervals_needed(
        self, positions: Sequence[complex], helpers: Sequence[int], now: float
    ) -> dict[int, float]:
        """Return what to ask of the teammates that show that the network is up, or are relayed."""
        table, row, settings, needed = self._table, self._row, self._settings, {}
        if now - table.estimates_heard_at[row] > _LAST_CHANCE:
            self._estimates_lapsed_at = now
        if (
            now - self._estimates_lapsed_at < settings.teammate_lost_after
            and not table.standing[row]
        ):
            needed = dict.fromkeys(helpers, settings.keep_alive_interval * len(helpers) / _HELPERS)
        for asker in list(self._askers):
            link = self._links[asker]
            if not link.missing or now - link.heard_at > settings.relay_after:
                self._askers.remove(asker)
            for other in link.missing:
                if abs(positions[other] - positions[asker]) < _RELAYED_FULLY_WITHIN:
                    needed[other] = 0.0
        return needed

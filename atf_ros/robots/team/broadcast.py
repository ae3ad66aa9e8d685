"""Whom a robot tells where it is, and when: near teammates at every pose, and far ones rarely."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.robots.lidar.scan import USED_WITHIN
from atf_ros.robots.models import Fleet
from atf_ros.robots.team.teammates import SILENT_AFTER, Teammates

#: Robots that could touch within this time, in s, are near. The barrier acts within about 1.1 s.
NEAR_TIME = 1.25
#: Others wait this share of the time that they would need to come near, up to this long, in s.
_SHARE_OF_APPROACH, LONGEST_WAIT = 0.5, 1.0
#: Within this distance, in m, a teammate is told each time that a robot has driven this far, lest
#: its planner take the robot to be at rest.
_PLANNED_WITHIN, _PLANNED_TRAVEL = 5.5, 0.15
#: A robot with a lidar asks those that it may see to be no more than this far off, in m.
_SEEN_WITHIN, _SEEN_TRAVEL = USED_WITHIN + 0.5, 0.05
#: A robot that stands speaks at once if it is found this far from its last word, in m.
_NUDGE = 0.01
#: A robot that drives asks for a word this often, in s, from those whose silence would stop it.
#: It asks for every pose once only this much of its silence limit is left.
_KEEP_ALIVE, _LAST_CHANCE = 0.15, 0.25
#: A robot that hears nobody stops, so unless estimates keep coming, it asks this many.
_COMPANIONS = 2
#: Poses come a little early or late, in s.
_JITTER = 0.02


class Word(NamedTuple):
    """What goes to one teammate, beside the position."""

    teammate: int
    leeway: float  # m that the robot may drive before its next word
    wanted_wait: float  # s, the longest that it wants to wait for that teammate's


class PoseBroadcast:
    """Paces one robot's words by what it has heard of its `teammates`."""

    def __init__(self, fleet: Fleet, robot: int, teammates: Teammates, lost_after: float) -> None:
        self._robot, self._teammates, self._lost_after = robot, teammates, lost_after
        # An ideal robot has no top speed, so any teammate is near it.
        self._speed = np.minimum(fleet.column("top_speed"), 1e9)
        self._closing = self._speed + self._speed[robot]
        self._touching = fleet.column("radius") + fleet[robot].radius
        self._longest_wait = min(LONGEST_WAIT, lost_after / 5.0)
        self._told, self._told_at = np.zeros((len(fleet), 2)), np.full(len(fleet), -np.inf)
        self._leeway = np.zeros(len(fleet))
        self._asked_wait = np.full(len(fleet), self._longest_wait)
        self._network_lapsed_at = -np.inf
        self.has_lidar = False
        #: What each teammate last asked for, in s.
        self.wanted_wait: Array = self._asked_wait.copy()

    def words(self, x: float, y: float, driving: bool, now: float) -> list[Word]:
        """Return the words that are due from a robot at (x, y), and take them as sent."""
        silence = self._teammates.silence(now)
        distance = row_norms(self._teammates.positions - (x, y))
        # A teammate that is not heard may be anywhere, and may yet be listening.
        unheard = silence >= self._lost_after
        gap = distance - self._touching - self._speed * np.where(unheard, 0.0, silence)
        approach = np.where(unheard, 0.0, np.maximum(gap / self._closing - NEAR_TIME, 0.0))
        wait = np.minimum(_SHARE_OF_APPROACH * approach, self._longest_wait)
        speed = self._speed[self._robot] if driving else 0.0
        if driving:
            np.minimum(wait, _PLANNED_TRAVEL / speed, out=wait, where=distance < _PLANNED_WITHIN)
        else:
            wait[:] = self._longest_wait
        wait = np.minimum(wait, self.wanted_wait)
        wanted = self._ask(silence, distance, approach == 0.0, now)

        due = (now - self._told_at >= wait - _JITTER) | (wanted < self._asked_wait)
        due |= row_norms(self._told - (x, y)) > self._leeway + _NUDGE
        due[self._robot] = False
        rows = np.flatnonzero(due)
        self._told[rows], self._told_at[rows] = (x, y), now
        self._leeway[rows], self._asked_wait[rows] = speed * wait[rows], wanted[rows]
        return list(map(Word, rows.tolist(), self._leeway[rows].tolist(), wanted[rows].tolist()))

    def _ask(self, silence: Array, distance: Array, near: Array, now: float) -> Array:
        """Ask for enough words that losing a few does not look like a silence."""
        team, wanted = self._teammates, np.full(len(silence), self._longest_wait)
        if self.has_lidar:
            seen = (distance < _SEEN_WITHIN) & (team.leeway > 0.0)
            np.minimum(wanted, _SEEN_TRAVEL / self._speed, out=wanted, where=seen)
        if now - team.network_heard_at > _LAST_CHANCE:
            self._network_lapsed_at = now
        if not team.standing:
            np.minimum(wanted, _KEEP_ALIVE, out=wanted, where=near)
            if now - self._network_lapsed_at < self._lost_after:
                present = np.flatnonzero(silence < self._longest_wait + SILENT_AFTER)
                nearest = present[np.argsort(distance[present])[:_COMPANIONS]]
                wait = _KEEP_ALIVE * len(nearest) / _COMPANIONS
                wanted[nearest] = np.minimum(wanted[nearest], wait)
        overdue = team.silence_limit - _LAST_CHANCE
        wanted[(near | (team.since_anyone(now) > overdue)) & (silence > overdue)] = 0.0
        return wanted

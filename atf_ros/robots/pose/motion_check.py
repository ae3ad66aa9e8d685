"""Compares the motion that robots were told to make with the motion that their poses show."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.braking import SPIN_UP_TIME
from atf_ros.robots.models import Fleet
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.wheels import Command

#: A healthy base makes between these shares of the motion that it is told to make.
LEAST_SHARE, MOST_SHARE = 0.6, 1.3
#: It answers within this time, in s, or within `plant.lag` and the time to speed up.
RESPONSE_TIME = 0.45
#: How far it may fall behind that: forward, left, turning left, and their opposites; m or rad.
SLACK = np.array([0.05, 0.08, 0.4, 0.08, 0.08, 0.4])
#: The slack suffices for this much noise, in m. Beyond that it grows by this many times the rest.
USUAL_NOISE, NOISE_RATIO = 0.005, 10.0

_SIDE_SLIP = 0.35  # m sideways for each m driven: a rigid body some 20° off
_UNEVEN_SLIP = 0.3  # the share that one wheel may lose, which turns the robot
_OFF_AXLE = 0.03  # m from the axle's middle to the point that the pose is of
_DRIFT = np.array([0.002, 0.002, 0.01] * 2)  # m/s or rad/s, that a pose may wander at rest
_COMMAND_STEP = 0.01  # a TurtleBot3 cuts its commands to multiples of this
_IDEAL_SPEED = np.array([0.1, 0.1, 0.5] * 2)  # a base of no known model is trusted to reach this
# Commands may have been lost in a stall, so for some seconds after it there is more slack.
_GAP_SLACK, _GAP_TIME = np.array([0.6, 0.0, 0.6, 0.0, 0.0, 0.6]), 2.0
_NEAR_ZERO, _LEAST_SNAP = (0.015, 0.02), (0.04, 0.04)  # m and rad
_MEMORY, _LATELY = 4.0, 0.15  # s
# Columns of the running sums, in m or rad.
_LEAST_EXPECTED = slice(0, 6)  # least share × C
_MOST_TOLERATED = slice(6, 12)  # most share × C⁻, and the veer of a slipping base
_COMMANDED = slice(12, 15)


def noise_allowance(noise: Any) -> Any:
    """Return the extra slack, in m, for a pose with this much noise."""
    return NOISE_RATIO * np.maximum(noise - USUAL_NOISE, 0.0)


def _columns(command: Command) -> Array:
    """Return forward, left and turn, (n, 3)."""
    left = np.zeros(len(command.turn)) if command.left is None else command.left
    return np.array((command.forward, left, command.turn)).T


def _each_way(speeds: Array) -> Array:
    return np.maximum(np.concatenate((speeds, -speeds), axis=1), 0.0)


class Mismatch(NamedTuple):
    """One robot's motion since it last kept up. Travel is forward + i left, in its own frame."""

    told: complex  # m
    told_turn: float  # rad
    seen: complex
    seen_turn: float
    step: float  # m, between the last two poses
    step_turn: float
    since: float  # s, the time from which the sums run
    restarted: bool  # that step took the pose to its frame's origin
    lately: float  # m, forward in the last moments
    scale: float  # the last pose's distance from its frame's origin, over the one's before
    proven: float  # m, for which it had kept up before


class MotionCheck:
    """Follows n robots' commands and poses, in the frame of each one's pose source.

    In each of six directions, let P be the motion seen, C the motion commanded, and C⁻ the motion
    commanded the opposite way. With the response time τ, a healthy robot has for all s ≤ t

        P(t) - P(s) ≥ least share (C(t - τ) - C(s)) - most share (C⁻(t) - C⁻(s - τ)) - slack.

    A running minimum over s tests every interval at once, so neither a slow robot nor one that
    stutters escapes, and a gap in the poses excuses only what was commanded in it.
    """

    def __init__(
        self,
        fleet: Fleet,
        settings: SafetySettings,
        checked: Mask,
        on_odometry: Mask,
        lag: float = 0.0,
        drift: float = 0.0,
    ) -> None:
        """Take the longest lag that the team declares, in s, and a disturbance in m/s."""
        self._checked, self._on_odometry = checked, on_odometry
        self._holonomic = fleet.column("holonomic")
        count, self._settings = len(fleet), settings
        has_limits = self._has_limits = fleet.column("has_limits")[:, None]
        self._response = max(RESPONSE_TIME, lag + SPIN_UP_TIME)
        noise = noise_allowance(fleet.column("noise"))
        self._slack = SLACK + np.outer(noise, [1.0, 1.0, 0.0] * 2)
        self._least_snap = _LEAST_SNAP[0] + noise
        self._drift = _DRIFT + 2.0 * drift * np.array([1.0, 1.0, 0.0] * 2)
        self._surely_reached = np.where(has_limits, np.inf, _IDEAL_SPEED)
        self._veer = np.zeros((count, 6))  # the turn excused for each m driven
        self._veer[:, 2::3] = _UNEVEN_SLIP / np.where(
            has_limits, fleet.column("track")[:, None], 0.15
        )
        self._turn_gain = np.minimum(fleet.column("turn_acceleration"), 1e9)[:, None]
        self._turning = np.zeros((count, 2))  # the turn rates, left and right, that are expected
        # From each of `_times` on, the running sums and their rates.
        self._times, self._sums = [-math.inf], [(np.zeros((count, 15)), np.zeros((count, 15)))]
        self._told = np.zeros((count, 3))
        self._peak = np.zeros((count, 2))  # the speed and turn rate commanded lately
        self._place, self._heading = np.zeros(count, dtype=complex), np.zeros(count)
        self._seen_at = np.full(count, np.nan)
        self._told_then = np.zeros((count, 3))  # the command in force at the last pose
        self._progress = np.zeros((count, 6))
        self._least, self._least_at = np.full((count, 6), np.inf), np.zeros((count, 6))
        self._proven_from = np.zeros(count)  # the forward sum when the pose was last believed anew
        self._lenient_until = np.full(count, -np.inf)
        self._overrun = np.zeros((count, 6))  # motion still excused after a stall
        self._steps: list[tuple[float, Array, Array]] = []

    def forget(self, robots: int) -> None:
        """Believe these robots' next poses, wherever they are."""
        self._seen_at[robots], self._least[robots] = np.nan, np.inf
        self._proven_from[robots] = self._sums[-1][0][robots, _COMMANDED][0]

    def excuse(self, robot: int) -> None:
        """Hold none of this robot's motion so far against it: a joystick may have driven it."""
        self._least[robot] = np.inf

    def commanded(self, command: Command, now: float, reached: Command | None = None) -> None:
        """Take the command that is in force from `now`, and what the slowest wheels have `reached`.

        A healthy base is anywhere between the two.
        """
        told = _columns(command)
        least = most = _each_way(told)
        if reached is not None:
            lagging = _each_way(_columns(reached))
            least = np.where(self._has_limits, np.minimum(least, lagging), least)
            most = np.maximum(most, lagging)
        sure = np.minimum(least - least % _COMMAND_STEP, self._surely_reached)
        # Wheels take time to spin up, so a turn that is commanded in twitches is never made.
        gained = self._turn_gain * min(max(now - self._times[-1], 0.0), self._settings.pose_timeout)
        self._turning = sure[:, 2::3] = np.minimum(sure[:, 2::3], self._turning + gained)
        either_way = np.maximum(most[:, :3], most[:, 3:])
        speed = np.hypot(either_way[:, :1], either_way[:, 1:2])
        excused = MOST_SHARE * np.roll(most, 3, axis=1) + self._veer * speed
        # Along an axis that is itself commanded, the least share allows for some of the slip.
        across = np.maximum(either_way[:, 1::-1] - 0.5 * either_way[:, :2], 0.0)
        excused[:, [0, 1, 3, 4]] += _SIDE_SLIP * np.tile(across, 2)
        now = max(now, self._times[-1])
        self._peak *= math.exp((self._times[-1] - now) / self._response)
        self._peak = np.maximum(self._peak, np.concatenate((speed, either_way[:, 2:]), axis=1))
        rates = np.concatenate((LEAST_SHARE * sure, excused, told), axis=1)
        self._sums.append((self._sums_at(now), rates))
        self._times.append(now)
        self._told = told
        old = bisect_right(self._times, now - self._response - _MEMORY) - 1
        del self._times[: max(old, 0)], self._sums[: max(old, 0)]

    def observe(
        self, place: Array, heading: Array, now: float, fresh: Mask | bool = True
    ) -> dict[int, Mismatch]:
        """Take poses, x + iy and rad, (n,). Return the robots that no longer keep up."""
        waited = now - self._seen_at
        known = fresh & (waited >= 0.0)
        turn = known * ((heading - self._heading + np.pi) % (2.0 * np.pi) - np.pi)
        step = known * (place - self._place) * np.exp(-1j * (self._heading + 0.5 * turn))
        waited = np.where(known, waited, 0.0)
        moved = np.column_stack((step.real, step.imag, turn))
        each_way = np.concatenate((moved, -moved), axis=1)
        stalled = (waited > self._settings.pose_timeout) & (waited <= self._settings.longest_outage)
        self._progress += each_way + self._excuse_overrun(each_way, stalled, now)
        self._progress += np.minimum(waited, self._settings.pose_timeout)[:, None] * self._drift
        swung = np.minimum(np.abs(turn), 2.0 * self._peak[:, 1] * waited)
        self._progress += (_OFF_AXLE * swung)[:, None] * [1.0, 1.0, 0.0, 1.0, 1.0, 0.0]
        self._steps.append((now, step, turn))
        while self._steps[0][0] < now - _MEMORY:
            del self._steps[0]

        present, past = self._sums_at(now), self._sums_at(now - self._response)
        behind = (
            past[:, _LEAST_EXPECTED] - present[:, _MOST_TOLERATED] - self._progress - self._least
        )
        excess = behind / self._slack - 1.0 - (now < self._lenient_until)[:, None] * _GAP_SLACK
        restarted = self._restarted(place, heading, step, turn, waited)
        found = {}
        for robot in np.flatnonzero(stalled & ~restarted).tolist():
            if self._drove_on(robot, step[robot], waited[robot]):
                excess[robot], self._least[robot] = 0.0, np.inf
        for robot in np.flatnonzero(
            known & self._checked & (restarted | (excess.max(axis=1) > 0.0))
        ).tolist():
            since = self._least_at[robot, excess[robot].argmax()]
            found[robot] = self._mismatch(robot, place[robot], since, now, bool(restarted[robot]))
            self._least[robot] = np.inf

        standing = present[:, _LEAST_EXPECTED] - past[:, _MOST_TOLERATED] - self._progress
        lower = (standing < self._least) & np.reshape(fresh, (-1, 1))
        self._least, self._least_at[lower] = np.where(lower, standing, self._least), now
        self._place = np.where(fresh, place, self._place)
        self._heading = np.where(fresh, heading, self._heading)
        self._seen_at = np.where(fresh, now, self._seen_at)
        self._told_then = np.where(np.reshape(fresh, (-1, 1)), self._told, self._told_then)
        return found

    def _excuse_overrun(self, moved: Array, stalled: Mask, now: float) -> Array | float:
        """Excuse the last of a kept command, (n, 6): the first pose after a stall may be old."""
        if not stalled.any() and now >= self._lenient_until.max():
            return 0.0
        excused = np.clip(-moved, 0.0, self._overrun * (now < self._lenient_until)[:, None])
        self._overrun -= excused
        kept = MOST_SHARE * self._settings.pose_timeout * self._told_then[stalled]
        self._overrun[stalled] = np.maximum(np.concatenate((-kept, kept), axis=1), 0.0)
        self._lenient_until[stalled] = now + _GAP_TIME
        return excused

    def _sums_at(self, time: float) -> Array:
        entry = max(bisect_right(self._times, time) - 1, 0)
        sums, rates = self._sums[entry]
        elapsed = time - self._times[entry]
        return sums + elapsed * rates if 0.0 < elapsed < math.inf else sums

    def _restarted(
        self, place: Array, heading: Array, step: Array, turn: Array, waited: Array
    ) -> Mask:
        """Whether each pose has snapped to its origin, by more than it could have driven."""
        reach = MOST_SHARE * self._peak * np.minimum(waited, self._settings.pose_timeout)[:, None]
        there = self._on_odometry & (np.abs(place) < _NEAR_ZERO[0] + reach[:, 0])
        if not there.any():
            return there
        off = np.abs((heading + np.pi) % (2.0 * np.pi) - np.pi)
        beyond = np.abs(step - np.clip(step.real, 0.0, reach[:, 0]))
        beyond = np.where(self._holonomic, np.abs(step) - reach[:, 0], beyond)
        unexplained = beyond > self._least_snap
        # Only a turn of the same sort as the last can be a base that someone else is turning.
        before = np.abs(self._steps[-2][2]) if len(self._steps) > 1 else 0.0
        swung = np.abs(turn) > _LEAST_SNAP[1] + np.maximum(reach[:, 1], 2.0 * before)
        towards = np.abs(self._place) > self._least_snap
        return there & ((unexplained & towards) | (swung & (off < _NEAR_ZERO[1] + reach[:, 1])))

    def _drove_on(self, robot: int, step: complex, waited: float) -> bool:
        """Whether a gap's step is that of a base which kept its last command throughout."""
        forward, left, turn = self._told_then[robot] * waited
        if abs(turn) > 0.8 * math.pi:
            return bool(abs(step) < 2.2 * abs(forward / turn) + 0.03)  # anywhere on its circle
        chord = complex(forward, left) * np.sinc(turn / math.tau)
        return bool(abs(step - 0.9 * chord) < 0.2 * abs(chord) + 0.03)

    def _mismatch(
        self, robot: int, place: complex, since: float, now: float, restarted: bool
    ) -> Mismatch:
        since = max(since, now - _MEMORY)
        forward, left, turn = (self._sums_at(now) - self._sums_at(since))[
            robot, _COMMANDED
        ].tolist()
        steps = [(step[robot], turned[robot]) for at, step, turned in self._steps if at > since]
        seen, seen_turn = np.sum(np.reshape(steps, (-1, 2)), axis=0)
        _, step, step_turn = self._steps[-1]
        last = float(abs(step[robot])), float(abs(step_turn[robot]))
        return Mismatch(
            complex(forward, left),
            turn,
            complex(seen),
            float(seen_turn.real),
            *last,
            since,
            restarted,
            sum(step[robot].real for at, step, _ in self._steps if at > now - _LATELY),
            abs(place) / max(abs(self._place[robot]), 1e-9),
            float(self._sums_at(since)[robot, _COMMANDED][0] - self._proven_from[robot]),
        )

"""Believes a lidar only while its scans agree with what is predicted of them.

The last scans, the robot's own motion, the map and its teammates each say where beams must end. A
disagreement that something moving could explain is none. A scan that is not believed never becomes
a prediction, so a robot that has stopped goes on doubting until its lidar is mended.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import chain
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.floor_map import FloorMap
from atf_ros.robots.lidar.map_fit import share_off_walls
from atf_ros.robots.lidar.scan import (
    SAME_PLACE,
    USED_WITHIN,
    WAY_IN_A_SWEEP,
    Mount,
    Sweep,
    distances,
    thinned,
)
from atf_ros.robots.pose.frames import Pose

#: A lidar has failed if this share of all its beams is blocked, or has lost its returns.
_BLINDED_SHARE = 1.0 / 3.0
#: A teammate is sure to show within this range, in m.
_TEAMMATE_SHOWS_WITHIN = 1.5
#: Returns this near to where something that moves is thought to be may be of it, in m.
_SPREAD = 0.45
_LARGE = 12  # returns
#: How far apart two sweeps were taken is their baseline, in m, where a radian counts as this much.
_RADIAN = 0.28
#: Earlier sweeps are kept this far apart, and this many.
_KEYFRAME_SPACING, _KEYFRAMES = 0.025, 16
#: One is compared with a new sweep from the least baseline on, and by choice at a good one.
_LEAST_BASELINE, _GOOD_BASELINE, _RIDER_BASELINE = 0.035, 0.1, 0.13
#: Two sweeps show the same surface within this distance, in m, and this share of the range.
_MATCH, _MATCH_PER_METRE = 0.03, 0.012
#: A sweep with less blur than this, in rad, lies alike under every timing.
_SHARP = 0.005
#: An explanation must fit this share of the returns, and this many that the stated mount does not.
_GOOD_FIT, _LEAST_EVIDENCE = 0.8, 4
_TELLING_TURN = 0.2  # rad
#: Further from the footprint than this, in m, what keeps pace with a robot may be a person.
_RIDER_WITHIN = 0.25
#: While all is well, only one scan in this many is laid on the map.
_SCANS_A_MAP_CHECK = 3
#: Words, and what is added to the yaw and the roll.
_OTHER_MOUNTS = (
    ("mounted backwards", math.pi, 0.0),
    ("upside down", 0.0, math.pi),
    ("upside down and backwards", math.pi, math.pi),
    ("turned to the left", 0.5 * math.pi, 0.0),
    ("turned to the right", -0.5 * math.pi, 0.0),
    ("upside down and turned", 0.5 * math.pi, math.pi),
    ("upside down and turned", -0.5 * math.pi, math.pi),
)


class Disagreement(NamedTuple):
    """What is wrong with a scan, and how many such scans in a row prove it."""

    words: str
    scans: int = 2
    mount: Mount | None = None  # that would explain it
    rider: complex | None = None  # in the robot's frame


class ScanCheck:
    """Judges one lidar's sweeps. `doubt` is of the last, and `is_proved` by enough in a row."""

    def __init__(self, floor: FloorMap | None) -> None:
        self._floor = floor
        self.doubt: str | None = None
        self.is_proved = False
        self._last: Sweep | None = None  # that was believed
        self._keyframes: deque[Sweep] = deque(maxlen=_KEYFRAMES)
        self._longest_range = 0.0
        self._in_a_row = self._until_map_check = 0
        self._mismounted: tuple[Disagreement, Sweep] | None = None  # and the view since then
        self._rider_at: complex | None = None  # in the robot's frame

    def move_frame(self, change: Pose) -> None:
        """Carry what is remembered along with a correction of the pose."""
        self._last = self._last and self._last.moved(change)
        self._keyframes = deque((each.moved(change) for each in self._keyframes), maxlen=_KEYFRAMES)

    def retime(self) -> None:
        """Forget the sweeps that another timing of the beams would have placed elsewhere."""
        sharp = (each for each in self._keyframes if each.blur < _SHARP)
        self._keyframes = deque(sharp, maxlen=_KEYFRAMES)

    def believes(self, sweep: Sweep, is_repeat: bool, teammates: Array, visible: Mask) -> bool:
        """Take a sweep, the teammates' positions (K,), and which of them it must be able to see."""
        found = (
            self._against_blindness(sweep, teammates[visible])
            or self._still_mismounted(sweep)
            or self._still_riding(sweep)
            or self._against_motion(sweep, is_repeat, teammates)
            or self._against_map(sweep)
        )
        self._in_a_row = self._in_a_row + 1 if found else 0
        self.doubt = found.words if found else None
        self.is_proved = found is not None and self._in_a_row >= found.scans
        if found and found.mount and self.is_proved and self._mismounted is None:
            self._mismounted = found, sweep
        self._rider_at = found.rider if found and self.is_proved else None
        if found is None and not is_repeat:
            self._last = sweep
            solid = sweep.ranges[sweep.beams[sweep.is_solid]]
            self._longest_range = max(self._longest_range, solid.max(initial=0.0))
            if not self._keyframes or _baseline(sweep, self._keyframes[-1]) > _KEYFRAME_SPACING:
                self._keyframes.append(sweep)
        return found is None

    def _still_mismounted(self, sweep: Sweep) -> Disagreement | None:
        """Only motion shows a wrong mount, so at rest the finding holds until the view changes."""
        if self._mismounted is None:
            return None
        found, view = self._mismounted
        if _baseline(sweep, view) > 0.2 * _KEYFRAME_SPACING:  # The robot is still braking.
            self._mismounted = found, sweep
            return found
        assert found.mount is not None
        as_it_was, as_mended = (
            (distances(each.in_body, sweep.in_body) < SAME_PLACE).sum()
            for each in (view, view.remounted(found.mount))
        )
        if as_it_was < max(0.5 * len(view.beams), 0.8 * as_mended):
            self._mismounted = None
            self._keyframes.clear()
            return None
        return found

    def _still_riding(self, sweep: Sweep) -> Disagreement | None:
        """Only motion shows a rider too, so that finding holds while anything is in its place."""
        if self._rider_at is None or not (np.abs(sweep.in_body - self._rider_at) < _MATCH).any():
            return None
        return _riding(self._rider_at)

    def _against_blindness(self, sweep: Sweep, teammates: Array) -> Disagreement | None:
        most = _BLINDED_SHARE * len(sweep.ranges)
        if (blocked := np.count_nonzero(sweep.ranges == 0.0)) > most:
            share = blocked / len(sweep.ranges)
            return Disagreement(f"{share:.0%} of its beams end at the robot itself: is it covered?")
        last, question = self._last, "is it covered, or has it failed?"
        if last is not None and (sweep.is_blank or len(last.beams) - len(sweep.beams) > 0.5 * most):
            distance, measured = sweep.toward(last.points[last.is_solid])
            # What is at the edge of its reach, or of its blind zone, may have passed beyond.
            sure = distance < max(USED_WITHIN, self._longest_range - 0.3)
            sure &= distance > sweep.blind_range + 0.05
            # Something small may have moved off, and still show as a beam or two.
            is_large = np.count_nonzero(sure) >= _LARGE
            if sweep.is_blank and sure.sum() >= 3 and (is_large or not _shows(sweep, last.points)):
                words = f"it no longer sees what was {distance[sure].min():.1f} m away: {question}"
                return Disagreement(words, 2 if is_large else 3)
            if (lost := np.count_nonzero(sure & np.isinf(measured) & (distance > 0.35))) > most:
                share = lost / len(sweep.ranges)
                return Disagreement(f"{share:.0%} of its beams have lost their returns: {question}")
        if not sweep.is_blank:
            return None
        distance = np.abs(teammates - sweep.origin)
        near = teammates[(distance < _TEAMMATE_SHOWS_WITHIN) & (distance > sweep.blind_range + 0.2)]
        if len(near) and sweep.toward(near)[1].all() and not _shows(sweep, near):
            words = f"it sees nothing, though a teammate is {distance.min():.1f} m away: {question}"
            return Disagreement(words, 3)
        if self._floor is not None:
            ends = sweep.origin + USED_WITHIN * np.exp(1j * np.linspace(0.0, math.tau, 72))
            walled = self._floor.crosses_wall(sweep.origin, ends) & (sweep.toward(ends)[1] > 0.0)
            if np.count_nonzero(walled) >= 6:
                return Disagreement(
                    "it sees nothing, though the map has walls nearby: is it covered, has it "
                    "failed, or is the pose wrong?"
                )
        return None

    def _against_motion(
        self, sweep: Sweep, is_repeat: bool, teammates: Array
    ) -> Disagreement | None:
        """What stands still must shift in the scan just as the robot has moved."""
        if self._last is None or not self._keyframes:
            return None
        before = self._last if is_repeat else self._keyframe(sweep, _GOOD_BASELINE)
        if _baseline(sweep, before) < _LEAST_BASELINE:
            return None
        fixed = distances(sweep.points, teammates) > _SPREAD
        chosen = thinned(fixed & sweep.is_solid & (np.abs(sweep.in_body) < 2.0 * USED_WITHIN))
        return _explain_shift(sweep, before, chosen, is_repeat) or self._rider(sweep, fixed)

    def _rider(self, sweep: Sweep, fixed: Mask) -> Disagreement | None:
        before, near = (
            self._keyframe(sweep, _RIDER_BASELINE),
            fixed & (np.abs(sweep.in_body) < sweep.radius + _RIDER_WITHIN),
        )
        if np.count_nonzero(near) < 2 or _baseline(sweep, before) < _RIDER_BASELINE:
            return None
        near[near] = before.saw_through(sweep.points[near], sweep.smear)
        if np.count_nonzero(near) < 2:
            return None
        rides = distances(sweep.in_body[near], before.in_body) < 0.02
        rides &= distances(sweep.points[near], before.points) > 0.07
        if np.count_nonzero(rides) < 2:
            return None
        return _riding(min(sweep.in_body[near][rides].tolist(), key=abs))

    def _keyframe(self, sweep: Sweep, baseline: float) -> Sweep:
        """Return the newest that is far enough from a sweep, or else the oldest.

        Far in metres comes first, since a turn on the spot looks the same under any yaw.
        """
        newest_first = list(reversed(self._keyframes))
        driven = (each for each in newest_first if sweep.pose.gap(each.pose)[0] >= baseline)
        turned = (each for each in newest_first if _baseline(sweep, each) >= baseline)
        return next(chain(driven, turned), self._keyframes[0])

    def _against_map(self, sweep: Sweep) -> Disagreement | None:
        self._until_map_check -= 1
        if self._floor is None or (self._until_map_check > 0 and self.doubt is None):
            return None
        self._until_map_check = _SCANS_A_MAP_CHECK
        share = share_off_walls(sweep, self._floor, self.is_proved)
        if share is None:
            return None
        return Disagreement(
            f"its scan is off the map's walls, and passes through {share:.0%} of them: is the pose "
            "wrong, or scan_mount, or the map?"
        )


def _explain_shift(
    sweep: Sweep, before: Sweep, chosen: Array, is_repeat: bool
) -> Disagreement | None:
    """Find a failure that fits the `chosen` returns to an earlier sweep, where health does not."""
    reach = np.abs(sweep.in_body[chosen])
    limit = _MATCH + (_MATCH_PER_METRE + max(sweep.blur, before.blur)) * reach

    smear = abs(sweep.smear) + abs(before.smear)

    def fits(points: Array, among: Array) -> Mask:
        return distances(points, among) < limit

    misfit = distances(sweep.points[chosen], before.points)
    stated, enough = misfit < limit, max(_LEAST_EVIDENCE, 0.1 * len(chosen))
    distance, turned = sweep.pose.gap(before.pose)
    # Along a corridor a scan may truly stay as it is, but to the last digit not through a turn.
    if np.count_nonzero(~stated) < enough and not (is_repeat and turned > _TELLING_TURN):
        return None

    def is_better(other: Mask, explained: Mask) -> bool:
        gained, lost = int((other & ~explained).sum()), int((stated & ~other).sum())
        return gained >= max(enough, 5 * lost) and other.mean() >= _GOOD_FIT

    moved = f"the robot moved by {distance:.2f} m and {turned:.2f} rad"
    unchanged, mount = fits(sweep.in_body[chosen], before.in_body), sweep.scan.mount
    if is_repeat:
        return Disagreement(f"it repeats one scan, though {moved}: has its driver hung?", 1)
    for words, turn, roll in _OTHER_MOUNTS:
        other = mount._replace(yaw=mount.yaw + turn, roll=mount.roll + roll)
        now, then = sweep.remounted(other), before.remounted(other)
        beams = np.searchsorted(now.beams, sweep.beams[chosen]).clip(max=len(now.beams) - 1)
        # Going straight, a mirror image differs from the truth only as another timing would.
        excused = unchanged | (misfit < limit + smear + WAY_IN_A_SWEEP * (turn == 0.0))
        if len(now.beams) and is_better(fits(now.points[beams], then.points), excused):
            words = f"as {moved}, its scans shifted as if it were {words}: check scan_mount"
            return Disagreement(words, mount=other)
    if _baseline(sweep, before) >= _GOOD_BASELINE and is_better(unchanged, misfit < limit + smear):
        return Disagreement(
            f"its scan stayed the same, though {moved}: is it covered, does what it sees ride "
            "along, or do the wheels spin in place?"
        )
    return None


def _riding(place: complex) -> Disagreement:
    words = f"something rides along with the robot, {describe(place)}: move it out of the scan"
    return Disagreement(words, rider=place)


def describe(point: complex) -> str:
    """Say where a point of the robot's frame is."""
    bearing = 5 * round(math.degrees(np.angle(point)) / 5)
    return f"{abs(point):.2f} m from its axle at {bearing}° from ahead"


def _baseline(one: Sweep, other: Sweep) -> float:
    distance, turn = one.pose.gap(other.pose)
    return max(distance, _RADIAN * turn)


def _shows(sweep: Sweep, places: Array) -> bool:
    """Whether any return at all, however thin, is near one of these places."""
    return bool((distances(sweep.points, places) < _SPREAD).any())

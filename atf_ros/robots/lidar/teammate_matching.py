"""Matches lidar clusters to teammates, to find those whose poses, or this robot's, have drifted.

A lidar sees a teammate of its own height only by that one's lidar housing, its turret.
"""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.lidar.scan import SAME_PLACE, USED_WITHIN, Sweep, outside
from atf_ros.robots.models import Fleet

#: A teammate is looked for this far from where it says that it is, and believed within this, in m.
_SEARCH_RADIUS, _AGREES = 0.7, 0.03
#: A lidar's turret looks this wide to another lidar, in m.
_TURRET_WIDTH = 0.045, 0.12
#: Once one teammate is found this far from where it says, in m, any may be anywhere.
_LARGE_DRIFT = 0.15


class TeammateMatcher:
    """Where one robot's lidar shows its teammates, as x + iy in the frame of its pose."""

    def __init__(self, team: Fleet, robot: int) -> None:
        self._radius = team.column("radius")
        mounts = team.column("lidar_mount")
        self._off_axle = np.hypot(mounts[:, 0], mounts[:, 1])
        self.visible, self._level = team.lidar_levels(robot)
        self._level[robot] = False
        self._turrets: Array = np.zeros(0, dtype=complex)  # that no teammate is known to be under
        #: From where some teammates say that they are, to where the lidar shows them.
        self.corrections: dict[int, complex] = {}

    def look(self, sweep: Sweep, found: Array, team: Array, near: Mask) -> None:
        """Take a sweep, its returns, where the team says that it is and who is in range, (N,)."""
        self.forget_turrets()
        teammates = np.flatnonzero(near & self.visible).tolist()
        if not ((teammates or self.corrections) and len(found)):
            return
        things, widths = sweep.free_standing(USED_WITHIN)
        # What the lidar sees of a round thing is its near half.
        things = things + 0.3 * widths * np.exp(1j * np.angle(things - sweep.origin))
        is_turret = (_TURRET_WIDTH[0] < widths) & (widths < _TURRET_WIDTH[1])
        is_owned = np.abs(things[:, None] - team[teammates]) <= self._off_axle[teammates] + _AGREES
        for column, teammate in enumerate(teammates):
            # What stands where another teammate says that it is, is that one.
            is_free = is_owned[:, column] | ~is_owned.any(axis=1)
            said, radius, leeway = team[teammate], self._radius[teammate], self._off_axle[teammate]
            expected = said + self.corrections.get(teammate, 0.0)
            # A lost packet may have hidden it, and a chair leg been taken for it ever since. But
            # while a turret is being followed, what stands at its stated place is something else.
            followed = things[is_turret & is_free & (np.abs(things - expected) <= leeway + _AGREES)]
            if (np.abs((followed if len(followed) else things) - said) <= leeway + _AGREES).any():
                self.corrections.pop(teammate, None)
                continue
            off = np.where(
                is_free & (widths < 2.0 * radius + 0.02), np.abs(things - expected), np.inf
            )
            seen = things[off.argmin()] if off.min(initial=np.inf) < _SEARCH_RADIUS else None
            in_view = np.less(*sweep.toward(np.array([expected])))[0]
            is_absent = in_view and np.abs(found - expected).min() > radius
            if seen is None and is_absent:
                self.corrections.pop(teammate, None)
            elif seen is not None and (is_absent or abs(seen - expected) < radius):
                self.corrections[teammate] = complex(seen - said)
        self._turrets = self._unclaimed(things[is_turret], found, team)

    def corrected(self, team: Array) -> Array:
        """Return the team's places (N,), with the corrections."""
        places = team.copy()
        for teammate, correction in self.corrections.items():
            places[teammate] += correction
        return places

    def margins(self, here: complex, team: Array) -> list[complex]:
        """Return the nearest point of the margin round each that may not be where it says."""
        reach = self._radius + self._off_axle + _AGREES
        discs = [(team[t] + correction, reach[t]) for t, correction in self.corrections.items()]
        discs += [(turret, reach[self._level].max()) for turret in self._turrets]
        return [here + (at - here) * max(1.0 - r / (abs(at - here) + 1e-9), 0.1) for at, r in discs]

    def forget_turrets(self) -> None:
        """Drop the turrets that no teammate claims, until the next sweep."""
        self._turrets = self._turrets[:0]

    def _unclaimed(self, turrets: Array, found: Array, team: Array) -> Array:
        """Return those that may belong to a teammate that is hidden or far from where it says."""
        places, radii = self.corrected(team)[self._level], self._radius[self._level]
        turrets = turrets[outside(turrets, places, self._off_axle[self._level]) > SAME_PLACE]
        if len(places) and max(map(abs, self.corrections.values()), default=0.0) > _LARGE_DRIFT:
            return turrets
        unseen = places[np.abs(found[:, None] - places).min(axis=0) > radii]
        return turrets[
            np.abs(turrets[:, None] - unseen).min(axis=1, initial=np.inf) < _SEARCH_RADIUS
        ]

"""Whether a sweep lies on a map's walls.

Beams may end short of a wall, on whatever the map lacks, but not beyond it. An open door lets some
through too, so a few count only if another pose nearby would fit much better.
"""

from __future__ import annotations

import numpy as np

from atf_ros.robots.floor_map import FloorMap
from atf_ros.robots.lidar.scan import USED_WITHIN, Sweep, thinned

#: A return is on a wall within this distance, in m, and this share of its range.
_ON_WALL, _ON_WALL_PER_METRE = 0.15, 0.04
#: Of the wall that a sweep finds or sees through, it may see through the first share; and up to
#: the second unless another pose finds this many times as much. Under this length, in m, is none.
_HARMLESS, _EXCUSABLE, _BETTER, _LEAST_WALL = 0.15, 0.35, 1.3, 1.0
#: The other poses that are tried: as turns about the lidar, and shifts in m.
_TURNS = np.exp(1j * np.array([-0.5, -0.3, 0.3, 0.5, *[0.0] * 8]))
_SHIFTS = np.append(np.zeros(4), 0.35 * np.exp(0.25j * np.pi * np.arange(8)))


def share_off_walls(sweep: Sweep, floor: FloorMap, was_off: bool) -> float | None:
    """Return the share of wall that the sweep passes through, if that shows it to be misplaced."""
    usable = sweep.is_solid & (np.abs(sweep.in_body) < USED_WITHIN + 1.0)
    if not len(points := sweep.points[thinned(usable)]):
        return None
    reach = np.abs(points - sweep.origin)
    limit = _ON_WALL + abs(sweep.smear) + (_ON_WALL_PER_METRE + sweep.blur) * reach
    within = float(limit.max()) + 0.01
    on_wall = np.abs(floor.distance(points, within)) < limit
    through = ~on_wall
    through[through] = floor.crosses_wall(sweep.origin, points[through])
    # By length, so that an open door close by counts for no more than it is wide.
    width = reach * abs(sweep.scan.angle_step) * np.count_nonzero(usable) / len(points)
    found, missed = float(width @ on_wall), float(width @ through)
    leniency = 0.7 if was_off else 1.0  # Or a robot at the threshold would stop and start.
    if missed < leniency * max(_LEAST_WALL, _HARMLESS * (found + missed)):
        return None
    if missed < leniency * _EXCUSABLE * (found + missed):
        others = sweep.origin + _SHIFTS[:, None] + np.outer(_TURNS, points - sweep.origin)
        best = ((np.abs(floor.distance(others, within)) < limit) @ width).max()
        if best - found < leniency * (_BETTER - 1.0) * found:
            return None
    return missed / (found + missed)

"""Finds what robots are touching, and says so in words."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_complex
from atf_ros.scenario.model import Scenario

#: A robot is compared with this many of its nearest teammates, since their sizes may differ.
_NEAREST = 6


class Contact(NamedTuple):
    """A run's first contact, and its deepest overlap. Older folders hold only some of this."""

    time: float = math.nan  # s
    robot: str = ""
    other: str = ""  # a teammate's name, or what kind of thing
    overlap: float = math.nan  # m

    @property
    def sentence(self) -> str:
        """What is known of it, in words."""
        when = "" if math.isnan(self.time) else f" at {self.time:.1f} s"
        who = f": {self.robot} touched {self.other}" if self.robot else ""
        depth = f" The deepest overlap was {self.overlap:.2g} m." if self.overlap > 0 else ""
        return f"There was contact{when}{who}.{depth}"


def contact_distance(scenario: Scenario) -> float:
    """Return the distance between centres, in m, below which any two robots touch."""
    fleet = scenario.fleet
    return 0.0 if fleet is None else float(np.sort(fleet.column("radius"))[:2].sum())


def touching(scenario: Scenario, x: Array, time: float, most: int) -> list[tuple[str, str]]:
    """Return robots and what they touch, the deepest first, or else the closest such pair."""
    from scipy.spatial import cKDTree

    assert scenario.fleet is not None
    radius, names, room = scenario.fleet.column("radius"), scenario.names, scenario.workspace
    places, gaps = as_complex(x), {"an obstacle": np.full(len(x), np.inf)}
    discs = [("an obstacle", disc) for disc in room.obstacles] + [
        (f"{'a moving' if len(each.waypoints) > 1 else 'an unmapped'} obstacle", each.at(time)[0])
        for each in scenario.unknown_obstacles
    ]
    for kind, (east, north, size) in discs:
        gaps[kind] = np.minimum(gaps.get(kind, np.inf), abs(places - complex(east, north)) - size)
    if room.arena is not None:
        gaps["the arena's edge"] = np.minimum(x - room.arena[0], room.arena[1] - x).min(axis=1)
    if room.floor is not None:
        gaps["a wall"] = room.floor.distance(places)
    kinds = list(gaps)
    apart, mates = cKDTree(x).query(x, list(range(1, min(len(x), _NEAREST + 1) + 1)))
    apart[mates == np.arange(len(x))[:, None]] = np.inf
    table = np.column_stack((*gaps.values(), apart - radius[mates])) - radius[:, None]
    table[radius == 0.0] = np.inf
    count = int(np.clip(np.count_nonzero(table < 0.0), 1, most))
    pairs = []
    for place in np.argsort(table, axis=None, kind="stable")[:count].tolist():
        robot, column = divmod(place, table.shape[1])
        if column < len(kinds):
            pairs.append((names[robot], kinds[column]))
        else:
            first, second = sorted((robot, mates[robot, column - len(kinds)]))
            pairs.append((names[first], names[second]))
    return list(dict.fromkeys(pairs))

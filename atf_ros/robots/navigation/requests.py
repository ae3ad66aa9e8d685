"""What a robot tells its teammates of its route, and how two routes meet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask

#: A request holds every second point of a route, up to this many, and its end.
_MOST_POINTS = 150


class Priority(NamedTuple):
    """The lesser goes first. As in a bakery, a robot that sets off draws the next `ticket`."""

    ticket: int
    robot: int  # that drew it, and settles a tie
    inherited: int = 0  # through how many robots that give way


class Request(NamedTuple):
    """The way that a robot has still to drive, (M,) as x + iy. A single point ends the request.

    The `asked` stand on it, and are to make way.
    """

    sender: int
    asked: Sequence[int]
    route: Array
    priority: Priority = Priority(0, 0)

    @property
    def is_aside(self) -> bool:
        """Whether the route only leads out of another's way."""
        return self.priority.inherited > 0


def thinned(route: Array) -> Array:
    """Return the points of a route that go into a request."""
    return np.append(route[:-1:2][:_MOST_POINTS], route[-1:])


def directions(route: Array) -> Array:
    """Return the unit direction at each point (M,), smoothed over the lattice's steps."""
    at = np.arange(len(route))
    chords = route[np.minimum(at + 2, len(route) - 1)] - route[np.maximum(at - 2, 0)]
    return np.exp(1j * np.angle(chords))


def lengths(route: Array) -> Array:
    """Return the distance along a route to each of its points, (M,) in m."""
    return np.append(0.0, np.cumsum(np.abs(np.diff(route))))


def leads_on(mine: Array, theirs: Array) -> bool:
    """Whether a robot on a teammate's route is itself going that way."""
    if len(mine) < 3:
        return False
    beside = directions(theirs)[np.abs(theirs - mine[0]).argmin()]
    return bool((directions(mine[:5])[2] * beside.conjugate()).real > 0.5)


class Encounter(NamedTuple):
    """The first narrow stretch that a robot's route shares with a teammate's. Lengths are in m."""

    is_head_on: bool
    to_entry: float
    to_exit: float
    their_entry: float
    lead: float  # how far the robot is ahead, if both go the same way


def encounter(mine: Array, narrow: Mask, theirs: Array, reach: float) -> Encounter | None:
    """Compare routes (M,) and (K,), of robots whose centres keep `reach` apart."""
    apart = np.abs(mine[narrow, None] - theirs)
    is_shared = apart.min(axis=1, initial=np.inf) < reach
    if not is_shared.any():
        return None
    shared, nearest = np.flatnonzero(narrow)[is_shared], apart[is_shared].argmin(axis=1)
    my_way, their_way = lengths(mine)[shared], lengths(theirs)[nearest]
    count = int(np.argmax(np.append(np.diff(my_way), np.inf) > 2.0 * reach)) + 1
    facing, their_facing = directions(mine)[shared], directions(theirs)[nearest]
    is_head_on = bool((facing * their_facing.conj()).real[:count].sum() < 0.0)
    beyond = ((mine[shared] - theirs[nearest]) * their_facing.conj()).real
    lead = float(np.median((their_way + beyond - my_way)[:count]))
    entry = float(their_way[:count].min())
    return Encounter(is_head_on, float(my_way[0]), float(my_way[count - 1]), entry, lead)

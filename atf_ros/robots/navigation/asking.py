"""Which teammates a robot asks to make way, when it waits for them, and when it gives up."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.models import Fleet
from atf_ros.robots.navigation.clearance import LATTICE_SLACK
from atf_ros.robots.navigation.navigator import Situation

#: A teammate is asked this near, and until the route is this clear of it, in m.
_ASK_WITHIN, PASSED_BY = 1.5, 0.4
#: A robot waits this far back from one that it has asked, in m.
_WAIT_BACK = 0.35
#: A wait is given up if nobody moves this far, in m, for this long and the time to turn round. The
#: teammate is then planned round for this long, in s.
_PROGRESS, _GIVE_UP_AFTER, _ASK_AGAIN_AFTER = 0.1, 5.0, 60.0


class Asking:
    """One robot's waiting for others. `reach` (N,) is how far its centre keeps from each one's."""

    def __init__(self, reach: Array, fleet: Fleet) -> None:
        self._reach = reach
        self._patience = _GIVE_UP_AFTER + float(fleet.column("half_turn_time").max())
        self.must_wait = False
        self.asked: dict[int, complex] = {}  # where each stood when it was asked
        self.refused: dict[int, tuple[complex, float]] = {}  # where, and when
        self._progress: tuple[Array, float] = np.zeros(0), 0.0  # everyone's places, and since when

    def immovable(self, team: Array, now: float) -> set[int]:
        """Return the teammates that were waited for in vain, and still stand there."""
        self.refused = {
            teammate: (place, at)
            for teammate, (place, at) in self.refused.items()
            if abs(team[teammate] - place) < 3.0 * _PROGRESS and now - at < _ASK_AGAIN_AFTER
        }
        return set(self.refused)

    def review(
        self,
        context: Situation,
        team: Array,
        ahead: Array,
        queue: Sequence[int],
        spared: Collection[int],
        is_giving_way: bool,
    ) -> None:
        """Ask those that stand on the route `ahead`, unless they are `spared`.

        Wait for them, and for the `queue`.
        """

        def first_within(place: complex, distance: float) -> float:
            """Return how far off the route first comes this near to a place."""
            near = np.abs(ahead - place) < distance
            return float(abs(ahead[near.argmax()] - context.here)) if near.any() else math.inf

        self.asked = {
            teammate: then
            for teammate, then in self.asked.items()
            if teammate not in spared
            if first_within(then, self._reach[teammate] + PASSED_BY) < math.inf
            or first_within(team[teammate], self._reach[teammate] + PASSED_BY) < math.inf
        }
        for each in context.resting:
            # A gap that looked just wide enough is not, if the robot is stuck in it.
            needed = each.reach + (2.0 if context.stuck else -1.5) * LATTICE_SLACK
            is_in_the_way = first_within(each.place, needed) < _ASK_WITHIN
            if is_in_the_way and not each.immovable and each.robot not in spared:
                self.asked.setdefault(each.robot, each.place)
        in_the_way = {
            t: first_within(team[t], self._reach[t] - 1.5 * LATTICE_SLACK) for t in self.asked
        }
        awaited = [teammate for teammate, far in in_the_way.items() if far < math.inf]
        self.must_wait = bool(queue) or min(in_the_way.values(), default=math.inf) < _WAIT_BACK
        # One that queues or gives way waits longer, so that the one before it gives up first.
        patience = self._patience * (4 if queue else 1 + is_giving_way)
        # Circling a teammate that stands on the route's end is no progress.
        is_end_taken = any(abs(team[t] - ahead[-1]) < self._reach[t] for t in awaited)
        watched = np.append(team[sorted({*awaited, *queue})], 0j if is_end_taken else context.here)
        if self._time_without_progress(watched, context.time) > patience:
            self.refused |= {each: (team[each], context.time) for each in (*awaited, *queue)}
            self.asked, self.must_wait = {}, False

    def _time_without_progress(self, watched: Array, now: float) -> float:
        """Take the places of the awaited teammates, and then the robot's own."""
        places, since = self._progress
        is_same = len(places) == len(watched) > 1
        if not is_same or np.abs(watched - places).max() > _PROGRESS:
            self._progress = watched, (since := now)
        return now - since

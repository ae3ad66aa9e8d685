"""Notices what no scenario plans, as it happens: faults and contact."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atf_ros.results.contact import Contact, contact_distance, touching
from atf_ros.robots.supervisor import FAULT
from atf_ros.scenario.model import Scenario

if TYPE_CHECKING:
    from atf_ros.results.sample import TeamState

#: The kinds of incident, besides `FAULT`.
CLEARED, CONTACT = "cleared", "contact"
#: A crowd with no safety filter touches all the time, so only this many contacts are named.
_MOST_CONTACTS = 1000


class Incident(NamedTuple):
    """A line of a run folder's incidents.jsonl."""

    time: float  # s
    kind: str
    robot: str
    detail: str = ""  # the fault's reason, or what was touched


class IncidentWatch:
    """Follows a team's states. It keeps the run's `contact`, and since when each fault has held."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._contact_distance = scenario, contact_distance(scenario)
        self.contact: Contact | None = None
        self.fault_times: dict[int, float] = {}
        self._touching: list[tuple[str, str]] = []
        self._contacts = 0

    def follow(self, state: TeamState) -> list[Incident]:
        """Return what has happened since the last state."""
        names, now, former = self._scenario.names, round(state.time, 9), self.fault_times
        self.fault_times = {robot: former.get(robot, now) for robot in sorted(state.faults)}
        found = self._new_contacts(state)
        found += [Incident(now, CLEARED, names[r]) for r in former if r not in state.faults]
        return found + [
            Incident(now, FAULT, names[robot], state.faults[robot])
            for robot in self.fault_times
            if robot not in former
        ]

    def _new_contacts(self, state: TeamState) -> list[Incident]:
        # Of a real team only the separation is known.
        gap = state.clearance
        if math.isinf(gap):
            gap = state.separation - self._contact_distance
        former, self._touching = self._touching, []
        time, x = state.first_touch or (state.time, state.x)
        if not (gap < 0.0 and np.abs(x).max() < 1e100):
            return []
        if self._contacts < _MOST_CONTACTS:
            self._touching = touching(self._scenario, x, time, _MOST_CONTACTS - self._contacts)
        time, new = round(time, 9), [pair for pair in self._touching if pair not in former]
        self._contacts += len(new)
        first = self.contact or Contact(time, *new[0], 0.0)
        self.contact = first._replace(overlap=max(first.overlap, -gap))
        return [Incident(time, CONTACT, *pair) for pair in new]

"""The message between agents: a flat list of numbers.

    s (d), r (d), the tracker's fields, the message's number, the sender's run id, team, version

The version comes last so that a later format, of whatever length, can still be recognised.
"""

from __future__ import annotations

import secrets
from array import array
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import EVERY, Array
from atf_ros.core.links import Messages
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.scenario.model import Scenario

VERSION = 1.0
OTHER_TEAM = (
    "it runs a different team definition; give every robot the same scenario, and the same copy "
    "of any class, grid or map that it names"
)
TRAILER = 4
# Beyond this a number is as good as infinite: its square overflows after a few operations.
_LARGEST = 1e100

Arrivals = list[tuple[int, "array[float]"]]


class Envelope:
    """The four numbers that end every message."""

    def __init__(self, scenario: Scenario) -> None:
        self._team = float(team_fingerprint(scenario))
        self._trailer = np.array([0.0, secrets.randbits(48), self._team, VERSION])

    def sealed(self, parts: Sequence[Array]) -> array[float]:
        """Return the next message, with these contents."""
        self._trailer[0] += 1.0
        return array("d", b"".join([part.tobytes() for part in (*parts, self._trailer)]))

    def foreign(self, message: Sequence[float], is_whole: bool) -> str | None:
        """Say why a message is none of this team's. `is_whole` says that its length is right."""
        if not sum(map(abs, message)) < _LARGEST:
            return "a number is not finite"
        if len(message) < TRAILER or (message[-1] == VERSION and message[-2] == self._team):
            return None
        if not (is_whole or (message[-2] > 2**16 and message[-2] % 1 == 0)):
            return None
        if message[-1] != VERSION:
            return f"its version is {message[-1]:g} and not {VERSION:g}; install one atf_ros"
        return OTHER_TEAM


class Wire(Envelope):
    """Writes one agent's messages, and reads those of its in-neighbours, known by their link."""

    def __init__(self, scenario: Scenario, robot: int, agent: Agents) -> None:
        graph, tracker = scenario.graph, agent.tracker
        super().__init__(scenario)
        self._agent = agent
        self._width = agent.estimates.shape[1]
        self._widths = [field.shape[1] for field in tracker.fields()]
        ends = np.cumsum([0, self._width, *self._widths]).tolist()
        self._columns = [slice(start, end) for start, end in pairwise(ends)]

        # For each link: the length of its messages, and which numbers are meant for this agent.
        self._lengths, self._mine = [], []
        for link in graph.links_into(robot):
            rows, row = 1, 0
            if tracker.fields_per_link:
                theirs = graph.links_into(graph.source[link])
                rows, row = len(theirs), int(graph.reverse[link] - theirs[0])
            end = self._width + rows * sum(self._widths)
            self._mine.append([*self._parts_of_row(rows, row), slice(end, end + 2)])
            self._lengths.append(end + TRAILER)
        self._in_order = list(range(len(self._mine)))

    def write(self) -> array[float]:
        """Return the agent's next message."""
        return self.sealed((self._agent.estimates, *self._fields()))

    def defect(self, sender: int, message: Sequence[float]) -> str | None:
        """Say why a message must be dropped, if it must."""
        length = self._expected_length(sender, len(message))
        if why := self.foreign(message, len(message) == length):
            return why
        return None if len(message) == length else f"its length is {len(message)} and not {length}"

    def read(self, arrivals: Arrivals) -> Messages:
        """Turn (link, message) pairs, which have no `defect`, into messages for the tracker."""
        arrivals.sort(key=lambda arrival: arrival[0])
        numbers = array("d")
        for link, message in arrivals:
            for part in self._mine[link]:
                numbers += message[part]
        links = [link for link, _ in arrivals]
        return self._messages(EVERY if links == self._in_order else np.array(links), numbers)

    def _fields(self) -> tuple[Array, ...]:
        return self._agent.tracker.fields()

    def _expected_length(self, sender: int, length: int) -> int:
        return self._lengths[sender]

    def _parts_of_row(self, rows: int, row: int) -> list[slice]:
        """Where a message with so many rows has y, and one row of each field."""
        parts, start = [slice(0, self._width)], self._width
        for width in self._widths:
            parts.append(slice(start + row * width, start + (row + 1) * width))
            start += rows * width
        return parts

    def _messages(self, links: Array | slice, numbers: array[float]) -> Messages:
        rows = np.frombuffer(numbers).reshape(-1, self._columns[-1].stop + 2)
        estimates, *fields = [rows[:, columns] for columns in self._columns]
        return Messages(links, estimates, tuple(fields), rows[:, -1], rows[:, -2])


class RangeWire(Wire):
    """For links that come and go. A last field names each row's robot, as senders are named."""

    def __init__(self, scenario: Scenario, robot: int, agent: Agents) -> None:
        super().__init__(scenario, robot, agent)
        self._robot, self._row_length = robot, sum(self._widths) + 1

    def degree(self, message: Sequence[float]) -> int:
        """Return how many neighbours the sender of a message has."""
        return self._rows(len(message))

    def _rows(self, length: int) -> int:
        return max(length - self._width - TRAILER, 0) // self._row_length

    def read(self, arrivals: Arrivals) -> Messages:
        """Turn (robot, message) pairs, from robots that are linked now, into messages."""
        numbers = array("d")
        for _, message in arrivals:
            rows = self.degree(message)
            listed = message[-TRAILER - rows : -TRAILER]
            if self._robot in listed:
                for part in self._parts_of_row(rows, listed.index(self._robot)):
                    numbers += message[part]
            else:
                # Zeros say that the sender has no flow with this agent, and does not hear it.
                numbers += message[: self._width] + array("d", [0.0] * sum(self._widths))
            numbers += message[-TRAILER:-2]
        senders = [sender for sender, _ in arrivals]
        return self._messages(np.searchsorted(self._agent.tracker.links.peer, senders), numbers)

    def _fields(self) -> tuple[Array, ...]:
        return (*super()._fields(), self._agent.tracker.links.peer.astype(float))

    def _expected_length(self, sender: int, length: int) -> int:
        return self._width + self._rows(length) * self._row_length + TRAILER

"""The message between agents that run a `Law`. It describes itself, since keys come at any time.

    the header's length, the header, averages, posts, the tracker's fields, each link's robot, and
    then the same four numbers as in wire.py

For each key the header has its hash, 1 if it is averaged or 0 if it is sent, its number of axes,
and their lengths. Each link's robot is there only if the tracker's fields have a row for each link.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.laws.law_agents import LawAgents
from atf_ros.core.laws.layout import Layout
from atf_ros.core.links import Messages
from atf_ros.nodes.messages.wire import TRAILER, Arrivals, Envelope
from atf_ros.scenario.model import Scenario

_MOST_HEADERS_KEPT = 256


class _Contents(NamedTuple):
    """What a header describes."""

    averaged: Layout
    posted: Layout
    start: int  # of the averages


class LawWire(Envelope):
    """Senders are known by their link in a fixed graph, and by their index with links by range."""

    def __init__(self, scenario: Scenario, robot: int, agent: LawAgents) -> None:
        super().__init__(scenario)
        self._agent, self._robot, self._by_range = agent, robot, scenario.radio is not None
        self._per_link = agent.tracker.fields_per_link
        self._known: dict[bytes, _Contents] = {}

    def write(self) -> array[float]:
        """Return the agent's next message."""
        agent, header = self._agent, []
        for layout in (agent.averaged, agent.posted):
            for number, (shape, _, _) in layout.entries.items():
                header += [number, layout is agent.averaged, len(shape), *shape]
        parts = [np.array([len(header), *header], dtype=float), agent.estimates, agent.posts]
        parts += agent.tracker.fields()
        if self._per_link:
            parts.append(agent.tracker.links.peer.astype(float))
        return self.sealed(parts)

    def defect(self, sender: int, message: Sequence[float]) -> str | None:
        """Say why a message must be dropped, if it must. Otherwise make room for its keys."""
        if why := self.foreign(message, is_whole=False):
            return why
        try:
            contents = self._contents(message)
            rows = self._rows(contents, len(message))
            if rows < 0 or rows % 1 or not (self._per_link or rows == 1):
                return f"its length of {len(message)} does not fit its keys"
            if why := self.foreign(message, is_whole=True):
                return why
            self._learn(contents)
        except (ValueError, IndexError, OverflowError) as error:
            return f"its keys do not fit this robot's: {error}"
        return None

    def degree(self, message: Sequence[float]) -> int:
        """Return how many neighbours the sender of a message has."""
        return int(self._rows(self._contents(message), len(message)))

    def read(self, arrivals: Arrivals) -> Messages:
        """Turn (sender, message) pairs, which have no `defect`, into messages for the agent."""
        for _, message in arrivals:
            self._learn(self._contents(message))  # The agent may have restarted since they came.
        rows = [self._row(np.array(message)) for _, message in arrivals]
        estimates, posts, *fields, identity = map(np.array, zip(*rows, strict=True))
        links = np.array([sender for sender, _ in arrivals])
        if self._by_range:
            links = np.searchsorted(self._agent.tracker.links.peer, links)
        return Messages(links, estimates, tuple(fields), identity[:, 1], identity[:, 0], posts)

    def _contents(self, message: Sequence[float]) -> _Contents:
        if not 0 <= message[0] < len(message):
            raise ValueError("it has no header")
        header = array("d", message[1 : 1 + int(message[0])])
        if (key := header.tobytes()) not in self._known:
            contents, numbers = (
                _Contents(Layout(False), Layout(True), 1 + len(header)),
                list(header),
            )
            while numbers:
                number, is_averaged, axes = map(int, numbers[:3])
                shape, numbers = tuple(map(int, numbers[3 : 3 + axes])), numbers[3 + max(axes, 0) :]
                if len(shape) != axes or min(shape, default=1) < 1:
                    raise ValueError("its header is damaged")
                (contents.averaged if is_averaged else contents.posted).add(number, shape)
            if len(self._known) > _MOST_HEADERS_KEPT:
                self._known.clear()
            self._known[key] = contents
        return self._known[key]

    def _learn(self, contents: _Contents) -> None:
        agent = self._agent
        for mine, theirs in ((agent.averaged, contents.averaged), (agent.posted, contents.posted)):
            for number, (shape, _, _) in theirs.entries.items():
                if number not in mine.entries:
                    agent.add_key(mine, number, shape)
                if mine.entries[number].shape != shape:
                    raise ValueError(
                        f"one has shape {shape}, and here {mine.entries[number].shape}"
                    )

    def _field_widths(self, contents: _Contents) -> list[int]:
        width = contents.averaged.width
        return [width * form.is_like_y + form.more for form in self._agent.tracker.field_forms()]

    def _rows(self, contents: _Contents, length: int) -> float:
        fields = length - TRAILER - contents.start - contents.averaged.width - contents.posted.width
        row = sum(self._field_widths(contents)) + self._per_link
        return fields / row if row else 1.0 if not fields else -1.0

    def _row(self, message: Array) -> list[Array]:
        """Return y, the posts, this agent's row of each field, and the number and the run id."""
        agent, contents = self._agent, self._contents(message.tolist())
        rows, row = int(self._rows(contents, len(message))), [0]
        if self._per_link:
            row = np.flatnonzero(message[-TRAILER - rows : -TRAILER] == self._robot).tolist()
        widths = self._field_widths(contents)
        lengths = [contents.start, contents.averaged.width, contents.posted.width]
        _, y, posts, *fields, _ = np.split(
            message, np.cumsum([*lengths, *(rows * w for w in widths)])
        )
        order = _columns(agent.averaged, contents.averaged)
        parts = [_taken(y, order), _taken(posts, _columns(agent.posted, contents.posted))]
        for field, width, form in zip(fields, widths, agent.tracker.field_forms(), strict=True):
            # Zeros say that the sender has no flow with this agent, and does not hear it.
            numbers = field.reshape(rows, width)[row[0]] if row else np.zeros(width)
            if form.is_like_y:
                numbers = np.append(_taken(numbers[: len(y)], order), numbers[len(y) :])
            parts.append(numbers)
        return [*parts, message[-TRAILER:-2]]


def _columns(mine: Layout, theirs: Layout) -> Indices:
    """For each of this agent's columns, the sender's, or -1 where it lacks the key."""
    order, own = np.full(mine.width, -1), np.arange(theirs.width)
    for number, entry in theirs.entries.items():
        order[mine.entries[number].columns] = own[entry.columns]
        if mine.has_flags:
            order[mine.entries[number].flag] = own[entry.flag]
    return order


def _taken(numbers: Array, order: Indices) -> Array:
    return np.append(numbers, 0.0)[order]

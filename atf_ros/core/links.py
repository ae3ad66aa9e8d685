"""What agents know of their incoming links: which are alive, and which messages are new."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Indices, Mask, carried_over
from atf_ros.core.graph import Graph

#: A message is fresh for this many periods of the slower end of its link.
FRESH_PERIODS = 5.0

# How many of a neighbour's earlier run ids are remembered, to refuse their late messages.
_FORMER_RUNS = 3


class Messages(NamedTuple):
    """Messages that have arrived, a row for each."""

    links: Any  # indices, or EVERY for one message on each link, in order
    estimates: Array  # the sender's y, (m, 2d)
    fields: tuple[Array, ...]  # the tracker's own, each (m, width)
    # The sender's run id, new at each restart, and its sequence number. None if known to be new.
    run_ids: Array | None = None
    numbers: Array | None = None
    posts: Array | None = None  # what a `Law` sends of its own, (m, width)

    def rows(self, keep: Indices | Mask) -> Messages:
        """Return some of the messages."""
        assert self.run_ids is not None and self.numbers is not None
        fields = tuple(field[keep] for field in self.fields)
        posts = None if self.posts is None else self.posts[keep]
        identity = self.run_ids[keep], self.numbers[keep]
        return Messages(self.links[keep], self.estimates[keep], fields, *identity, posts)


class Links:
    """The incoming links of the agents held here. Times are on the holder's own clock, in s."""

    def __init__(self, graph: Graph, held: Indices, periods: Array, lost_after: float) -> None:
        """Take `held` as sorted indices into the team, and every member's period."""
        mine = np.flatnonzero(np.isin(graph.target, held))
        self.agent_count = len(held)
        self.team_size = graph.size
        self.owner: Indices = np.searchsorted(held, graph.target[mine])
        self.peer: Indices = graph.source[mine]
        self.weight: Array = graph.weight[mine]
        self.out_degree: Array = graph.out_degree[held]
        self.period: Array = periods[held]
        #: Whether each agent must hold still while none of its links is up.
        self.needs_neighbour: Mask = np.bincount(self.owner, minlength=len(held)) > 0
        self.fresh_for = FRESH_PERIODS * np.maximum(periods[self.peer], self.period[self.owner])
        self.lost_after = np.maximum(lost_after, self.fresh_for)
        self.heard_at = np.full(len(mine), -np.inf)
        self.listening_since = np.zeros(len(mine))
        self._run_id = np.full(len(mine), -1.0)
        self._former_run_ids = np.full((len(mine), _FORMER_RUNS), -1.0)
        self._number = np.zeros(len(mine))
        self._cells: dict[int, Indices] = {}  # by width: where `total` adds each entry

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def numbers(self) -> Array:
        """The number of each link's newest message, which is how many its sender has sent."""
        return self._number

    def inherit(self, former: Links) -> Indices:
        """Go on from the same agents' `former` links. Return each link's row there, or -1."""
        rows = Graph(self.team_size, former.peer, former.owner, 1.0).find(self.peer, self.owner)
        kept = rows >= 0
        self.listening_since[kept] = former.listening_since[rows[kept]]
        self.needs_neighbour = former.needs_neighbour
        self.heard_at = carried_over(former.heard_at, rows, -np.inf)
        self._run_id = carried_over(former._run_id, rows, -1.0)
        self._former_run_ids = carried_over(former._former_run_ids, rows, -1.0)
        self._number = carried_over(former._number, rows, 0.0)
        return rows

    def total(self, per_link: Array) -> Array:
        """Sum over each agent's links: (links, width) to (agents, width)."""
        if not (width := per_link.shape[1]):
            return np.zeros((self.agent_count, 0))
        if width not in self._cells:
            self._cells[width] = (self.owner[:, None] * width + np.arange(width)).ravel()
        sums = np.bincount(self._cells[width], per_link.ravel(), self.agent_count * width)
        return sums.astype(float, copy=False).reshape(self.agent_count, width)

    def heard(self, now: float) -> Mask:
        """Whether each link has brought a message within `lost_after`."""
        return now - self.heard_at < self.lost_after

    def timed_out(self, now: float) -> Mask:
        """Whether each link has been silent for all of `lost_after`, while its owner listened."""
        return now - np.maximum(self.heard_at, self.listening_since) >= self.lost_after

    def forget(self, links: Mask, now: float) -> None:
        """Reset some links, as if nothing had been received on them."""
        self.heard_at[links] = -np.inf
        self.listening_since[links] = now
        self._run_id[links] = self._former_run_ids[links] = -1.0

    def admit(self, messages: Messages, now: float) -> tuple[Messages, Indices | None]:
        """Keep the newest message of each link, unless it is a duplicate or out of date.

        Returns those messages, and the links whose sender has restarted, if any.
        """
        restarted = None
        if messages.run_ids is not None:
            messages, restarted = self._only_new(self._newest_of_each_link(messages), now)
        self.heard_at[messages.links] = now
        return messages, restarted

    def _newest_of_each_link(self, messages: Messages) -> Messages:
        links = messages.links
        if links is EVERY or not np.count_nonzero(links[1:] <= links[:-1]):
            return messages
        assert messages.run_ids is not None and messages.numbers is not None
        keys = [messages.numbers, links]
        other_run = messages.run_ids != self._run_id[links]
        if np.count_nonzero(other_run):
            # Numbers restart in each run, so rank by run first: new, then current, then former.
            keys.insert(1, np.where(self._from_former_run(messages), -1, other_run))
        order = np.lexsort(keys)
        links = links[order]
        return messages.rows(order[np.concatenate((links[1:] != links[:-1], [True]))])

    def _from_former_run(self, messages: Messages) -> Mask:
        assert messages.run_ids is not None
        return (messages.run_ids[:, None] == self._former_run_ids[messages.links]).any(axis=1)

    def _only_new(self, messages: Messages, now: float) -> tuple[Messages, Indices | None]:
        assert messages.run_ids is not None
        links, restarted = messages.links, None
        same_run = messages.run_ids == self._run_id[links]
        is_new = same_run & (messages.numbers > self._number[links])
        if np.count_nonzero(is_new) < len(is_new):
            if links is EVERY:
                messages = messages._replace(links=np.arange(len(self)))
            # Each rejection expires after a silence, so that no stray message blocks a link.
            silence = now - self.heard_at[links]
            is_new |= same_run & (silence >= self.lost_after[links])
            if np.count_nonzero(same_run) < len(is_new):
                is_late = self._from_former_run(messages) & (silence < self.fresh_for[links])
                new_run = ~same_run & ~is_late
                restarted = self._follow_runs(messages.rows(new_run))
                is_new |= new_run
            messages = messages.rows(is_new)
        self._number[messages.links] = messages.numbers
        return messages, restarted

    def _follow_runs(self, messages: Messages) -> Indices:
        """Take these messages' run ids as the current ones. Return the links that had another."""
        restarted = messages.links[self._run_id[messages.links] >= 0]
        remembered = (self._run_id[restarted], self._former_run_ids[restarted, :-1])
        self._former_run_ids[restarted] = np.column_stack(remembered)
        self._run_id[messages.links] = messages.run_ids
        return restarted

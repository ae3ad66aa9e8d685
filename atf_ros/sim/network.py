"""Carries messages between the agents of the stepped engine."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict
from itertools import pairwise

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import EVERY, Array, Mask
from atf_ros.core.graph import Graph
from atf_ros.core.impairments import LossyLinks, NetworkImpairments
from atf_ros.core.links import Messages
from atf_ros.core.randomness import stream
from atf_ros.scenario.model import Scenario


class PerfectNetwork:
    """Every message sent in one step arrives before the next."""

    def __init__(self, scenario: Scenario, agents: Agents) -> None:
        self._agents = agents
        self._use(scenario.graph)
        self._messages: Messages | None = None

    def _use(self, graph: Graph) -> None:
        self._graph = graph
        # The row of the sender's fields that is meant for each link's receiver.
        self._field_rows = graph.reverse if self._agents.tracker.fields_per_link else graph.source

    def relink(self, graph: Graph) -> None:
        """Go on with other links. Call it after `collect`, and before `send`."""
        self._use(graph)

    def send(self, step: int, senders: Mask | None, cut: Mask) -> None:
        """Post the senders' messages on the links that are not cut. None means everyone."""
        links, source, rows = EVERY, self._graph.source, self._field_rows
        if senders is not None:
            used = np.flatnonzero(senders[source])
            links, source, rows = used, source[used], rows[used]  # type: ignore[assignment]
        fields = tuple([field.take(rows, 0) for field in self._agents.tracker.fields()])
        posts = None if self._agents.posts is None else self._agents.posts.take(source, 0)
        estimates = self._agents.estimates.take(source, 0)
        self._messages = Messages(links, estimates, fields, None, None, posts)

    def collect(self, step: int, listeners: Mask) -> Messages | None:
        """Return what has reached the listeners by this step."""
        return self._messages

    def restart(self, robots: Mask) -> None:
        """Mark what these robots send from now on as coming from a new run."""

    def take_delivery(self) -> float:
        """Return the share of messages that got through since the last call."""
        return 1.0


class LossyNetwork(PerfectNetwork):
    """Loses, delays and reorders messages, and obeys the scenario's events."""

    def __init__(self, scenario: Scenario, agents: Agents) -> None:
        super().__init__(scenario, agents)
        self._rate = float(scenario.rates.max())
        random = stream(scenario.seed, "network")
        self._links = LossyLinks(len(self._graph.source), random, **asdict(scenario.network))
        self._run_ids = np.zeros(scenario.size)
        self._numbers = np.zeros(scenario.size)  # of each robot's last message, in this run
        self._widths: list[int] = []
        self._columns: list[slice] = []
        # Messages by the step at which they arrive, as rows of link, run id, number, then parts.
        self._in_flight: dict[int, list[Array]] = defaultdict(list)
        self._sent = self._passed = 0

    def relink(self, graph: Graph) -> None:
        former = self._graph
        self._links.relink(former.find(graph.source, graph.target))
        renumbered = graph.find(former.source, former.target)
        for when, batches in self._in_flight.items():
            rows = np.concatenate(batches)
            rows[:, 0] = renumbered[rows[:, 0].astype(int)]
            self._in_flight[when] = [rows[rows[:, 0] >= 0]]
        super().relink(graph)

    def send(self, step: int, senders: Mask | None, cut: Mask) -> None:
        source = self._graph.source
        links = np.arange(len(source)) if senders is None else np.flatnonzero(senders[source])
        self._numbers[EVERY if senders is None else senders] += 1
        passed, delay = self._links.send(links, step / self._rate)
        passed &= ~cut[links]
        self._sent += len(links)
        links = links[passed]
        self._passed += len(links)
        arrival = step + 1 + (delay[passed] * self._rate + 1e-9).astype(int)
        agents, robots = self._agents, source[links]
        parts = [agents.estimates[robots]]
        parts += [field[self._field_rows[links]] for field in agents.tracker.fields()]
        if agents.posts is not None:
            parts.append(agents.posts[robots])
        if (widths := [part.shape[1] for part in parts]) != self._widths:
            self._lay_out(widths)
        rows = np.column_stack([links, self._run_ids[robots], self._numbers[robots], *parts])
        for when in set(arrival.tolist()):
            self._in_flight[when].append(rows[arrival == when])

    def collect(self, step: int, listeners: Mask) -> Messages | None:
        if step not in self._in_flight:
            return None
        rows = np.concatenate(self._in_flight.pop(step))
        rows = rows[listeners[self._graph.target[rows[:, 0].astype(int)]]]
        estimates, *fields = (rows[:, columns] for columns in self._columns)
        posts = None if self._agents.posts is None else fields.pop()
        links = rows[:, 0].astype(int)
        return Messages(links, estimates, tuple(fields), rows[:, 1], rows[:, 2], posts)

    def _lay_out(self, widths: list[int]) -> None:
        """A law has used a new key, which is zero in the messages that are under way."""
        starts = np.array([columns.start for columns in self._columns], dtype=int)
        places = np.repeat(starts, np.subtract(widths, self._widths) if self._widths else 0)
        for batches in self._in_flight.values():
            batches[:] = [np.insert(rows, places, 0.0, axis=1) for rows in batches]
        self._widths = widths
        self._columns = [slice(*ends) for ends in pairwise(np.cumsum([3, *widths]).tolist())]

    def restart(self, robots: Mask) -> None:
        self._run_ids[robots] += 1
        self._numbers[robots] = 0

    def take_delivery(self) -> float:
        share = self._passed / self._sent if self._sent else 1.0
        self._sent = self._passed = 0
        return share


def make_network(scenario: Scenario, agents: Agents) -> PerfectNetwork:
    """Return the perfect network if nothing can go wrong, since it is much quicker."""
    in_step = scenario.rates.min() == scenario.rates.max()
    perfect = in_step and not scenario.events and scenario.network == NetworkImpairments()
    return (PerfectNetwork if perfect else LossyNetwork)(scenario, agents)

"""A robot's end of a simulated network, in both simulators."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from atf_ros.core.impairments import LossyLinks, NetworkImpairments
from atf_ros.core.inbox import Inbox
from atf_ros.core.randomness import stream
from atf_ros.scenario.model import Scenario


class LossyInbox(Inbox):
    """Loses and delays messages as the scenario's network does, and drops those of cut links."""

    def __init__(self, scenario: Scenario, robot: int, senders: Sequence[int], name: str) -> None:
        """Take the robot at the far end of each link, and a name for the random numbers."""
        super().__init__()
        self._robot, self._senders = robot, senders
        self._random = stream(scenario.seed, f"{name} of {scenario.names[robot]}")
        self._network, self._links = scenario.network, self._links_with(scenario.network)
        #: The pairs of source and target that are cut.
        self.cut: Collection[tuple[int, ...]] = ()
        self._delayed: list[tuple[float, float, int, Any]] = []  # due, sent, link and message

    def set_loss(self, loss: float) -> None:
        """Lose this share of the messages from now on."""
        if loss != self._network.loss:
            self._network = replace(self._network, loss=loss)
            self._links = self._links_with(self._network)

    def put(self, link: int, message: Any, now: float) -> None:
        if (self._senders[link], self._robot) in self.cut:
            return
        if self._links is None:
            super().put(link, message, now)
            return
        passed, delay = self._links.send(np.array([link]), now)
        if passed[0]:
            self._delayed.append((now + float(delay[0]), now, link, message))
            self.received[link] += 1

    def take(self, now: float) -> list[tuple[int, Any]]:
        arrived = super().take(now)
        if self._delayed:
            due = [entry[1:] for entry in self._delayed if entry[0] <= now]
            self._delayed = [entry for entry in self._delayed if entry[0] > now]
            arrived += [entry[1:] for entry in due if self._is_delivered(*entry)]
        return arrived

    def _is_delivered(self, sent_at: float, link: int, message: Any) -> bool:
        return True

    def _links_with(self, network: NetworkImpairments) -> LossyLinks | None:
        if network == NetworkImpairments():
            return None
        return LossyLinks(len(self._senders), self._random, **asdict(network))


class TeamInbox(LossyInbox):
    """For the controllers' messages, which have no numbers. DDS drops one that is overtaken."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        super().__init__(scenario, robot, range(scenario.size), "teammates")
        self._newest: dict[tuple[int, type], float] = {}

    def _is_delivered(self, sent_at: float, link: int, message: Any) -> bool:
        topic = link, type(message)
        self._newest[topic] = max(sent_at, self._newest.get(topic, sent_at))
        return sent_at == self._newest[topic]

"""What the page does to a simulated swarm. No real robot subscribes to these topics."""

from __future__ import annotations

from dataclasses import dataclass

#: Internal topics, for what the page does to a simulated swarm. No real robot subscribes.
CONDITIONS, RELEASE = "/atf/simulation/conditions", "/atf/simulation/release"


@dataclass
class Conditions:
    """All that has been changed so far, so that the newest message is enough."""

    swarm: str
    loss: float  # the share of messages
    #: By robot: how many times it has been switched, and whether the last left it running.
    switches: dict[str, tuple[int, bool]]


@dataclass
class Release:
    """atf go, for one simulated swarm alone. Its robots answer as they do to an order."""

    swarm: str
    id: str

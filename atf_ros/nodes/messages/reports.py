"""What robots tell the monitor and the operator, as JSON text."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any, TypeVar

#: The reason that an agent gives for being absent from a simulated swarm.
BY_EVENT = "by an event of the scenario"


def report_period(team_size: int) -> float:
    """Return the time between an agent's reports, in s. One monitor reads the whole team's."""
    return min(max(team_size / 100, 0.2), 1.0)


@dataclass
class Report:
    """The part that every report has."""

    robot: str
    swarm: str
    state: str
    reason: str


@dataclass
class AgentReport(Report):
    """An agent's state, each `report_period`."""

    team: int  # the fingerprint
    reference: list[float]
    offset: list[float]  # (w, z)
    estimate: list[float]  # s, its estimate of σ
    target: list[float] | None
    resting: bool
    # One entry for each incoming link.
    up: list[bool]
    silence: list[float]  # s
    received: list[int]
    dropped: list[int]
    # Since the agent's first tick.
    uptime: float  # s
    ticks: int
    ticks_on_time: int
    time: float = 0.0  # s since its release: what its cost sees as `robot.time`
    sent: int | None = None  # estimates that this process has published
    numbered: list[int] | None = None  # if triggered: how many each link's sender has sent
    peers: list[int] | None = None  # if links are by range: each one's sender
    signals: dict[str, Any] | None = None  # what its law has recorded, and its readings
    multipliers: list[float] | None = None  # if the aggregate is constrained
    gradient: list[float] | None = None  # its own estimate, if sensors feed its cost
    unread: str = ""  # the topic that it waits for, and why
    # In the first report, and now and then.
    release: str = ""
    distro: str = ""

    def build(self) -> tuple[str, str] | None:
        """Return the sender's release and ROS distro, if this report tells them."""
        if self.sent is None:
            return "0.1.0", ""  # The first release tells neither, and alone omits `sent`.
        return (str(self.release), str(self.distro)) if self.release else None


@dataclass
class ControllerReport(Report):
    """A controller's state."""

    pose: list[float] | None  # x, y, heading in the world frame, or an own plant's state
    pose_age: float  # s
    constrained: bool  # by the safety filter
    saturated: bool  # at the wheel limit
    notice: str = ""  # what the operator should look at, though it stops nothing
    hindrance: str = ""  # why it cannot reach its goal
    battery: float | None = None  # its charge from 0 to 1, if the base tells it


@dataclass
class WayRequest:
    """A robot's wish that teammates, by index, keep off the route that it has still to drive."""

    robot: str
    swarm: str
    asked: list[int]
    route: list[list[float]]
    priority: Sequence[int] = (0, 0)


@dataclass
class Order:
    """`go` or `stop`. It is sent many times, and obeyed once for each `id`."""

    action: str
    id: str
    robots: list[str] | None  # None is everyone


@dataclass
class Answer(Report):
    """A controller's state just after an order."""

    id: str
    teammates: list[str]
    notice: str = ""


@dataclass
class Start:
    """The simulator's word that a simulated swarm's time began at `time`, on the nodes' clock."""

    swarm: str
    time: float


Message = TypeVar("Message")


def encode(message: Any) -> str:
    """Write one of this module's messages, less the fields that have their default."""
    kind = type(message)
    told = {
        key: value for key, value in vars(message).items() if value != getattr(kind, key, MISSING)
    }
    return json.dumps({"kind": kind.__name__, **told}, separators=(",", ":"))


def decode(text: str, *kinds: type[Message]) -> Message | None:
    """Read a message of one of the given kinds. Anything else gives None."""
    try:
        keys = json.loads(text)
        kind: Any = next(kind for kind in kinds if kind.__name__ == keys["kind"])
        # Keys that a later version adds are passed over.
        return kind(
            **{field.name: keys[field.name] for field in fields(kind) if field.name in keys}
        )
    except (ValueError, TypeError, KeyError, StopIteration, RecursionError):
        return None

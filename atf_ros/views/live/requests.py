"""What the user can ask for through the page."""

from __future__ import annotations

from typing import NamedTuple


class Stop(NamedTuple):
    """Halt every robot that hears."""


class Release(NamedTuple):
    """Let a simulated team go on."""


class MoveIntruder(NamedTuple):
    """Move the intruder that these robots watch."""

    robots: list[int]
    x: float
    y: float


class SwitchRobot(NamedTuple):
    """Take a simulated robot out of the team, or start it afresh."""

    robot: int
    running: bool


class SetLoss(NamedTuple):
    """Lose this share of a simulated team's messages."""

    loss: float


class SetValue(NamedTuple):
    """Give a key of a simulated team's scenario a new value, written as in a file."""

    key: str
    text: str


Request = Stop | Release | MoveIntruder | SwitchRobot | SetLoss | SetValue

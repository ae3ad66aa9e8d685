"""One thing that a check found."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

from atf_ros.scenario.model import Scenario

_MOST_NAMED = 8


class Finding(NamedTuple):
    """A sentence about a `topic`. Only a `fail` means that the team will miss a minimum."""

    level: Literal["ok", "note", "fail"]
    topic: str
    text: str


def named(scenario: Scenario, robots: Iterable[int]) -> str:
    """List robots by name, as in "r1, r2 and r3", and cut a long list short."""
    names = [scenario.names[robot] for robot in robots]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))

"""The words for how a robot or a team is doing, and how serious each is.

The terminal, the diagnostics, the page, the replay and the report all take them from here. `OK` is
shown in green, and means only that all is well.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from atf_ros.robots import supervisor


class Severity(IntEnum):
    """The levels of diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3

    @property
    def colour(self) -> str:
        """A colour for text on white."""
        return ("#15803d", "#b45309", "#b91c1c", "#b91c1c")[self]

    @property
    def terminal_colour(self) -> str:
        """The nearest of a terminal's named colours."""
        return ("green", "yellow", "red", "red")[self]


#: States that only an observer can give: a robot is unheard, or none takes part.
MISSING, NONE_ACTIVE = "missing", "no robot is active"
BLOCKED = "blocked"
_MOST_LISTED = 12

#: Any other state, such as `blocked`, `halted` or one from a later release, is a warning.
_SEVERITIES = {
    supervisor.RUNNING: Severity.OK,
    supervisor.RESTING: Severity.OK,
    "converged": Severity.OK,
    supervisor.FAULT: Severity.ERROR,
    "faulted": Severity.ERROR,
    "diverged": Severity.ERROR,
    MISSING: Severity.STALE,
}


class Condition(NamedTuple):
    """A state, how serious it is, and whatever qualifies it."""

    state: str
    severity: Severity
    reason: str = ""

    @classmethod
    def of(cls, state: str, reason: str = "", at_least: Severity = Severity.OK) -> Condition:
        """Rate a state. One that needs a reason is never `OK`."""
        least = max(at_least, Severity.WARN if reason else Severity.OK)
        return cls(state, max(_SEVERITIES.get(state, Severity.WARN), least), reason)

    @property
    def message(self) -> str:
        """The state, and the reason if there is one."""
        return f"{self.state}: {self.reason}" if self.reason else self.state


def team_condition(
    state: str, *, active: int, size: int, point: str | None = None, has_contact: bool = False
) -> Condition:
    """Rate a team from `running` or its verdict, with `active` of `size` robots taking part."""
    if not active and _SEVERITIES.get(state) is Severity.OK:
        state = NONE_ACTIVE
    reasons = {
        "there was contact": has_contact,
        f"at a {point}, not a minimum": point in ("saddle", "maximum"),
        f"{active:,} of {size:,} active": 0 < active < size,
    }
    reason = "; ".join(words for words, applies in reasons.items() if applies)
    return Condition.of(state, reason, Severity.ERROR if has_contact else Severity.OK)


def condition_of_summary(summary: Mapping[str, Any]) -> Condition:
    """Rate the end of a run that has just been made."""
    robots = summary["robots"].values()
    return team_condition(
        summary["status"],
        active=sum(robot["active"] for robot in robots),
        size=len(robots),
        point=summary.get("point"),
        has_contact="contact" in summary,
    )


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort names so that r2 comes before r10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))


def listed(names: Sequence[str]) -> str:
    """Join the first few names, and count the rest."""
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def exit_status_of(summary: Mapping[str, Any]) -> int:
    """Return the exit status of a run that ended with this summary, and with no error."""
    return 1 if summary["status"] == "diverged" else 0

"""Decides whether an agent takes part in its team."""

from __future__ import annotations

from atf_ros.robots.supervisor import Cause, Standstill


def lack(change_error: str, reading_problem: str | None) -> Standstill | None:
    """Return what keeps an agent from knowing its cost: a reading, or a change of the team's."""
    if reading_problem:
        return Standstill(Cause.NO_READING, reading_problem)
    return Standstill(Cause.NO_CHANGE, change_error) if change_error else None


def absence(
    scheduled: Standstill | None, law_fault: str | None, lacking: Standstill | None
) -> Standstill | None:
    """Return why an agent is silent, so that its teammates go on without it, or None."""
    why = law_fault or (lacking.reason if lacking else None)
    return scheduled or (Standstill(Cause.ABSENT, why) if why else None)

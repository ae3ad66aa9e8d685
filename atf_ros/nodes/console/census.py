"""Finds out which teams run, from the reports that robots of every release send unasked."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable

from atf_ros.exceptions import InputError
from atf_ros.nodes.console.roll_call import Patience
from atf_ros.nodes.hosting.discovery import how_to_part_teams
from atf_ros.nodes.messages import reports

_MOST_NAMES = 6


class Census:
    """Robots are one team if they share a team definition and, if simulated, a swarm."""

    def __init__(self) -> None:
        self._teams: dict[tuple[str, str], set[str]] = {}
        self._heard: set[str] = set()
        self._patience = Patience(thorough=True)

    def take_report(self, text: str) -> None:
        """Take a message of the status topic. Only an agent tells its team."""
        report = reports.decode(text, reports.AgentReport, reports.ControllerReport)
        if report is not None:
            self._heard.add(str(report.robot))
        if isinstance(report, reports.AgentReport):
            team = str(report.team), str(report.swarm)
            self._teams.setdefault(team, set()).add(str(report.robot))

    def is_over(self, waited: float, timeout: float) -> bool:
        """Whether to stop listening. No time-out is so short as to leave a team undiscovered."""
        is_whole = bool(self._heard) and not self._unplaced()
        has_listened = self._patience.is_spent(waited, len(self._heard))
        return has_listened and (is_whole or not waited < timeout)

    def only_team(self) -> list[str]:
        """Return the robots that were heard, or refuse if they may be of several teams."""
        # A robot whose agent hangs is of no known team. A teammate's answer will name it.
        teams = list(self._teams.values()) or [{robot} for robot in self._unplaced()]
        if len(teams) > 1:
            raise several_teams(teams, "nobody was released")
        return sorted(teams[0]) if teams else []

    def _unplaced(self) -> set[str]:
        return self._heard.difference(*self._teams.values())


def several_teams(teams: Iterable[Collection[str]], outcome: str) -> InputError:
    """Return the error of a command that cannot tell which of these teams is meant."""
    rosters = sorted(sorted(team) for team in teams)
    names = [name for roster in rosters for name in roster]
    listed = "; ".join(", ".join(roster[:_MOST_NAMES]) for roster in rosters)
    parting = how_to_part_teams(os.environ)
    if len(set(names)) < len(names):
        advice = (
            f"They have robots of the same name, which share topics: rename those, or {parting}"
        )
    else:
        advice = (
            f"Name the scenario of yours, with the same --set, or {parting}. If they are meant "
            "to be one team, give every robot the same scenario"
        )
    return InputError(f"{len(rosters)} teams are running ({listed}), so {outcome}. {advice}.")

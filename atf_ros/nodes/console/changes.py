"""Changes a running team: finds it, has one robot check the values, and then sends them."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from atf_ros.exceptions import AtfError, InputError
from atf_ros.nodes.console.census import several_teams
from atf_ros.nodes.console.roll_call import ANNOUNCEMENT_PERIOD, TIMEOUT, Patience
from atf_ros.nodes.hosting.process import ros_context
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.changes import Enquiry, Revision, Trial, TrialResult
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.scenario.model import Scenario

_RESEND_PERIOD = 0.1
#: A robot gets this long to check the values, in s. A slow computer may need it for its gains.
_TRIAL_TIME = 30.0


class ChangeOutcome(NamedTuple):
    """Who has the change."""

    states: dict[str, str]  # by robot that answered; empty text means that it has it
    silent: list[str]
    remarks: list[str]


class _Exchange:
    """Repeats a message until its answers have come."""

    def __init__(self, node: Node, executor: SingleThreadedExecutor) -> None:
        self._executor = executor
        self._publisher = node.create_publisher(String, topics.CHANGES, qos.RELIABLE)
        node.create_subscription(String, topics.CHANGES, lambda m: self._take(m), qos.FROM_EVERYONE)
        #: By fingerprint and swarm: each robot's newest revision, and the names of all.
        self.teams: dict[tuple[int, str], dict[str, Revision]] = {}
        self.names: dict[tuple[int, str], list[str]] = {}
        self.newest: dict[tuple[int, str], Revision] = {}
        self.results: dict[str, TrialResult] = {}

    def repeat(self, message: Any, is_done: Callable[[float], bool], timeout: float) -> None:
        began = sent_at = time.monotonic() - _RESEND_PERIOD
        while not is_done(waited := time.monotonic() - began) and waited < timeout:
            if time.monotonic() - sent_at >= _RESEND_PERIOD:
                sent_at = time.monotonic()
                self._publisher.publish(String(data=reports.encode(message)))
            self._executor.spin_once(timeout_sec=0.5 * _RESEND_PERIOD)

    def is_whole(self) -> bool:
        return bool(self.teams) and all(
            team in self.names and robots.keys() >= set(self.names[team])
            for team, robots in self.teams.items()
        )

    def _take(self, message: String) -> None:
        told = reports.decode(message.data, Revision, TrialResult)
        if isinstance(told, TrialResult):
            self.results[str(told.id)] = told
        elif isinstance(told, Revision) and told.is_sound():
            team = told.team, told.swarm
            self.newest[team] = max(told, self.newest.get(team, told), key=lambda each: each.rank)
            if told.robots:
                self.teams.setdefault(team, {}).update(dict.fromkeys(told.robots, told))
            if told.teammates:
                self.names[team] = told.teammates


def change_team(
    overrides: list[str], scenario: Scenario | None, timeout: float | None
) -> ChangeOutcome:
    """Give the overrides to the one team that runs, or to the one of this scenario."""
    timeout = ANNOUNCEMENT_PERIOD + TIMEOUT if timeout is None else timeout
    with _exchange() as exchange:
        enquiry = Enquiry(secrets.token_hex(6))
        # With no scenario, the first team to answer may be someone else's.
        patience = Patience(thorough=scenario is None)

        def has_found_all(waited: float) -> bool:
            heard = sum(map(len, exchange.teams.values()))
            return patience.is_spent(waited, heard) and exchange.is_whole()

        exchange.repeat(enquiry, has_found_all, timeout)
        if (team := _chosen_team(exchange, scenario)) is None:
            return ChangeOutcome({}, list(scenario.names) if scenario else [], [])
        robots, revision = exchange.teams[team], exchange.newest[team].followed_by(overrides)
        trial = Trial(revision.id, *team, min(robots), revision.overrides)
        exchange.repeat(trial, lambda _: trial.id in exchange.results, max(timeout, _TRIAL_TIME))
        if (result := exchange.results.get(trial.id)) is None:
            raise AtfError(f"{trial.robot} did not say whether the values are sound; none was sent")
        if result.error:
            raise InputError(f"{result.error}\nNothing was changed.")
        exchange.repeat(
            revision, lambda _: all(each.rank >= revision.rank for each in robots.values()), timeout
        )
        states = {
            name: _state(each, revision)
            for name, each in robots.items()
            if each.rank >= revision.rank
        }
        silent = [name for name in exchange.names.get(team, robots) if name not in states]
        return ChangeOutcome(states, silent, result.remarks)


def _state(theirs: Revision, sent: Revision) -> str:
    if theirs.error:
        return f"cannot take it, and holds still: {theirs.error}"
    if not set(sent.newest) <= set(theirs.overrides):
        return "another change was given at the same time, and won; give this one again"
    return ""


def _chosen_team(exchange: _Exchange, scenario: Scenario | None) -> tuple[int, str] | None:
    teams = list(exchange.teams)
    if scenario is not None:
        named = [team for team in teams if exchange.teams[team].keys() <= set(scenario.names)]
        teams = [team for team in named if team[0] == team_fingerprint(scenario)] or named
    if len(teams) > 1:
        raise several_teams([exchange.teams[team] for team in teams], "nothing was changed")
    return teams[0] if teams else None


@contextmanager
def _exchange() -> Iterator[_Exchange]:
    with ros_context([]):
        node, executor = Node(f"atf_set_{secrets.token_hex(3)}"), SingleThreadedExecutor()
        executor.add_node(node)
        try:
            yield _Exchange(node, executor)
        finally:
            executor.shutdown()
            node.destroy_node()

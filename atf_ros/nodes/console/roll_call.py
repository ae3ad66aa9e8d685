"""Keeps count of who has answered an order."""

from __future__ import annotations

import secrets
from collections.abc import Sequence

from atf_ros.nodes.messages import reports
from atf_ros.robots.supervisor import HOLDING, WAITING

#: An order is repeated with this period, and by default for at most this long, in s.
RESEND_PERIOD, TIMEOUT = 0.05, 5.0
#: Fast DDS announces a process this often, in s. It also answers a new one, but only once, and
#: often before that one listens. So a new process may wait a whole period to learn of a robot.
ANNOUNCEMENT_PERIOD = 3.0
#: Even after a whole team has answered, listen this long in all, in s: there may be another.
_SHORTEST_LISTEN = 1.0
#: A robot that DDS has found is heard within this time, in s, since it reports each second.
_HEARING_TIME = 1.5


class Patience:
    """How long to listen for another team. If `thorough`, until DDS has had time to reveal all."""

    def __init__(self, thorough: bool) -> None:
        self._thorough, self._heard = thorough, 0
        self._until = ANNOUNCEMENT_PERIOD + _HEARING_TIME if thorough else _SHORTEST_LISTEN

    def is_spent(self, waited: float, heard: int) -> bool:
        """Call at each turn, with the time so far and the number of robots that have been heard."""
        if self._thorough and heard > self._heard:  # Discovery is still under way.
            self._heard, self._until = heard, max(self._until, waited + _HEARING_TIME)
        return waited > self._until


class RollCall:
    """One order. With no `robots` it is for everyone, and answers name the teammates to await."""

    def __init__(self, action: str, robots: Sequence[str] | None, thorough: bool = False) -> None:
        named = None if robots is None else list(robots)
        self.order = reports.Order(action, secrets.token_hex(8), named)
        self.answers: dict[str, reports.Answer] = {}
        self.overruled = False
        self._patience = Patience(thorough)
        self._awaited = dict.fromkeys(robots or ())
        self._takes_in_teammates = robots is None

    @property
    def silent(self) -> list[str]:
        """The robots that have yet to answer."""
        return [robot for robot in self._awaited if robot not in self.answers]

    def expect(self, robots: Sequence[str]) -> None:
        """Wait for these robots too."""
        self._awaited.update(dict.fromkeys(robots))
        if self.order.robots is not None:
            self.order.robots = list(self._awaited)

    def narrow_to_team(self, robots: Sequence[str]) -> None:
        """Make an order that was for everyone one for these robots and their teammates alone."""
        self.order.robots = []
        self.expect(robots)

    def take_answer(self, text: str) -> None:
        """Take a message of the answer topic."""
        answer = reports.decode(text, reports.Answer)
        if answer is not None and answer.id == self.order.id:
            self.answers[answer.robot] = answer
            self.expect(answer.teammates if self._takes_in_teammates else ())

    def take_order(self, text: str) -> None:
        """Take a message of the command topic. A go gives way to any stop."""
        other = reports.decode(text, reports.Order)
        self.overruled |= self.order.action == "go" and other is not None and other.action == "stop"

    def is_over(self, waited: float, timeout: float = TIMEOUT) -> bool:
        """Whether to stop repeating the order, `waited` s after it was first sent."""
        # A robot that is only waiting may be ready in a moment.
        not_ready = any(answer.state in (WAITING, HOLDING) for answer in self.answers.values())
        done = bool(self.answers) and not (self.silent or (not_ready and self.order.action == "go"))
        has_listened = self._patience.is_spent(waited, len(self.answers))
        return self.overruled or not waited < timeout or (done and has_listened)

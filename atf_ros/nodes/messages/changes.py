"""The messages that change a running team, and which of two sets of changes wins."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field
from itertools import chain

from atf_ros.scenario.changes import joined

#: The id of a revision that a scenario's own event has made begins with this.
SCRIPTED = "event-"


@dataclass
class Revision:
    """Every change made to a team so far, so that the newest message is enough to catch up."""

    team: int  # the fingerprint, which no change alters
    swarm: str
    number: int = 0
    id: str = ""
    overrides: list[str] = field(default_factory=list)
    newest: list[str] = field(default_factory=list)  # those that this revision added
    # Of the process that sends it:
    robots: list[str] = field(default_factory=list)  # those that it hosts
    teammates: list[str] = field(default_factory=list)  # in answer to an `Enquiry`
    error: str = ""  # why they cannot take it

    @property
    def rank(self) -> tuple[int, str]:
        """The higher one wins, so a team agrees even on two changes that were made at once."""
        return self.number, self.id

    def followed_by(self, overrides: list[str], prefix: str = "") -> Revision:
        """Return the next revision."""
        every, name = joined(self.overrides, overrides), prefix + secrets.token_hex(6)
        return Revision(self.team, self.swarm, self.number + 1, name, every, list(overrides))

    def is_sound(self) -> bool:
        """Whether a message that came over the network has the types that it should."""
        lists = self.overrides, self.newest, self.robots, self.teammates
        return (
            all(isinstance(each, int) for each in (self.team, self.number))
            and all(isinstance(each, list) for each in lists)
            and all(
                isinstance(each, str) for each in (self.swarm, self.id, self.error, *chain(*lists))
            )
        )


@dataclass
class Enquiry:
    """Asks every process for its revision."""

    id: str


@dataclass
class Trial:
    """Asks one robot to check overrides, and to apply nothing."""

    id: str
    team: int
    swarm: str
    robot: str
    overrides: list[str]


@dataclass
class TrialResult:
    """What is wrong with the overrides, or else what to say of them."""

    id: str
    error: str
    remarks: list[str]

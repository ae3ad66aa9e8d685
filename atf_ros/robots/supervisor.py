"""Why a robot is not driving, and the words for it."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

#: A robot that goes about its job is in one of these states.
RUNNING, RESTING = "running", "resting"
#: It has not been released, or it takes no part in the team.
HALTED, STOPPED = "halted", "stopped"
#: It stands still for want of something.
WAITING, HOLDING, FAULT = "waiting", "holding", "fault"


class Cause(Enum):
    """A state, and words in which {} stands for the detail."""

    ACCIDENT = FAULT, "{} Check the robot, then run atf go"
    NO_CLOCK = WAITING, "use_sim_time is set, and {}"
    WAKING = WAITING, "this process stalled, and is passing over what it missed"
    NO_WATCHDOG = WAITING, "the watchdog {}"
    NO_POSE = WAITING, "no pose on {}"
    NO_SCAN = WAITING, "no scan on {}"
    NO_BASE = WAITING, "no subscriber on {}"
    NOT_RELEASED = HALTED, "waiting for atf go"
    NO_REFERENCE = WAITING, "no reference on {}: the agent has stopped, or is not finite"
    SILENT_TEAMMATE = HOLDING, "no news on {}: that robot has stopped, or the Wi-Fi has"
    FAULTY_TEAMMATE = HOLDING, "{} has a fault, and may not be where it was last seen"
    GIVING_WAY = HOLDING, "it is seen on {0}'s start mark, so it lets {0} set off first"
    NO_NEIGHBOUR = HOLDING, "no neighbour is in touch on {}"
    BROKEN_RING = (
        HOLDING,
        "{} is not heard, and a team with one-way links cannot track its aggregate without every "
        "robot",
    )
    ABSENT = STOPPED, "{}"


class Standstill(NamedTuple):
    """What forbids driving. `also` is a second want, whose cause is likely to be the same."""

    cause: Cause
    detail: str = ""
    also: Standstill | None = None

    @property
    def state(self) -> str:
        """The state to report."""
        return self.cause.value[0]

    @property
    def reason(self) -> str:
        """The cause in words."""
        words = self.cause.value[1].format(self.detail)
        return words if self.also is None else f"{words} Also {self.also.reason}"


def state_and_reason(standstill: Standstill | None, otherwise: str = RUNNING) -> tuple[str, str]:
    """Return the two fields of a robot's report."""
    return (otherwise, "") if standstill is None else (standstill.state, standstill.reason)


def accident(words: str) -> Standstill:
    """Return the standstill that lasts until the next atf go."""
    return Standstill(Cause.ACCIDENT, words if words.endswith("?") else f"{words}.")

"""Whether a robot may move: a state machine, and the causes for which it stands still."""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import NamedTuple

from atf_ros.robots.settings import SafetySettings

#: The states that a robot reports. Only its agent reports `RESTING` and `STOPPED`.
HALTED, WAITING, HOLDING, RUNNING, FAULT = "halted", "waiting", "holding", "running", "fault"
RESTING, STOPPED = "resting", "stopped"


class Mode(Enum):
    """The supervisor's states. Only a running robot moves."""

    HALTED = HALTED  # until atf go; it may be carried meanwhile
    WAITING = WAITING  # until an input of its own is back
    HOLDING = HOLDING  # until its teammates are accounted for
    RUNNING = RUNNING
    FAULT = FAULT  # until atf go, since its pose cannot be believed


class Event(Enum):
    """What moves the supervisor between modes."""

    GO = auto()
    STOP = auto()
    POSE_DOUBTED = auto()
    BASE_RESTARTED = auto()
    INPUT_MISSING = auto()
    TEAMMATE_UNCERTAIN = auto()
    ALL_CLEAR = auto()


_WHILE_RELEASED = {
    Event.STOP: Mode.HALTED,
    Event.POSE_DOUBTED: Mode.FAULT,
    Event.BASE_RESTARTED: Mode.FAULT,
    Event.INPUT_MISSING: Mode.WAITING,
    Event.TEAMMATE_UNCERTAIN: Mode.HOLDING,
    Event.ALL_CLEAR: Mode.RUNNING,
}
#: An event that a mode does not list leaves the supervisor in that mode.
TRANSITIONS = {
    # A base that restarts while halted may well have been carried off for a new battery.
    Mode.HALTED: {Event.GO: Mode.WAITING, Event.BASE_RESTARTED: Mode.FAULT},
    Mode.WAITING: _WHILE_RELEASED,
    Mode.HOLDING: _WHILE_RELEASED,
    Mode.RUNNING: _WHILE_RELEASED,
    Mode.FAULT: {Event.GO: Mode.WAITING},
}
_EVENT_OF_STATE = {
    FAULT: Event.POSE_DOUBTED,
    WAITING: Event.INPUT_MISSING,
    HOLDING: Event.TEAMMATE_UNCERTAIN,
}


class Cause(Enum):
    """A state, and words in which {} stands for the detail. The first that applies is reported."""

    LAW_FAILED = FAULT, "{}. Its law starts afresh on atf go"
    FAULT = FAULT, "{} Check the robot, then run atf go"
    NO_CLOCK = WAITING, "use_sim_time is set, and {}"
    STALLED = WAITING, "this process stalled, and is skipping the messages that it missed"
    NO_POSE = WAITING, "no pose on {}"
    NO_STATE = WAITING, "no state on {}"
    NO_BASE = WAITING, "no subscriber on {}"
    NO_WATCHDOG = WAITING, "the watchdog {}"
    NO_SCAN = WAITING, "no scan on {}"
    BAD_SCAN = WAITING, "unreliable scans on {}"
    NO_READING = WAITING, "no reading on {}"
    NO_CHANGE = WAITING, "it cannot take the team's change: {}"
    NOT_RELEASED = HALTED, "waiting for atf go"
    NOT_ENABLED = WAITING, "not enabled on {}"
    NO_REFERENCE = (
        WAITING,
        "no reference on /{}/atf/reference: the agent has stopped, or is not finite",
    )
    NO_INPUT = WAITING, "no new input: the agent has stopped, or is not finite"
    SILENT_TEAMMATE = HOLDING, "no news on /{}/atf/pose: that robot has stopped, or the Wi-Fi has"
    FAULTY_TEAMMATE = HOLDING, "{} has a fault, and may not be where it was last seen"
    HEAD_START = HOLDING, "it is seen on {0}'s start mark, so it lets {0} set off first"
    # The agent's own. It holds the robot still by giving it its own position for a reference.
    NO_NEIGHBOUR = HOLDING, "no neighbour is in touch on {}"
    BROKEN_RING = (
        HOLDING,
        "{} is not heard, and a team with one-way links cannot track its aggregate without every "
        "robot",
    )
    ABSENT = STOPPED, "{}"


class Standstill(NamedTuple):
    """What forbids driving. `also` is a second problem, whose cause is likely to be the same."""

    cause: Cause
    detail: str = ""
    also: Standstill | None = None

    @property
    def state(self) -> str:
        """The state to report."""
        return self.cause.value[0]

    def on_topic(self, scans: str) -> Standstill:
        """Name where the scans come from, if this is about them."""
        is_of_scans = self.cause in (Cause.NO_SCAN, Cause.BAD_SCAN)
        return self._replace(detail=f"{scans}: {self.detail}") if is_of_scans else self

    @property
    def reason(self) -> str:
        """The cause in words."""
        words = self.cause.value[1].format(self.detail)
        return words if self.also is None else f"{words} Also {self.also.reason}"


def state_and_reason(standstill: Standstill | None, otherwise: str = RUNNING) -> tuple[str, str]:
    """Return the two fields of a robot's report."""
    return (otherwise, "") if standstill is None else (standstill.state, standstill.reason)


def fault(why: str) -> Standstill:
    """Return the standstill of a robot whose pose cannot be believed."""
    return Standstill(Cause.FAULT, why if why.endswith("?") else f"{why}.")


class Supervisor:
    """Holds one robot's `mode`, and in any but RUNNING the `standstill` that explains it."""

    def __init__(self, settings: SafetySettings) -> None:
        self._settings = settings
        self.mode = Mode.HALTED
        self.standstill: Standstill | None = Standstill(Cause.NOT_RELEASED)
        self._orders: tuple[str, ...] = ()  # the last few
        self._awake_at, self._stalled_at = math.inf, -math.inf

    @property
    def is_released(self) -> bool:
        """Whether the robot drives as soon as it can, with no further order."""
        return self.standstill is None or self.mode in (Mode.WAITING, Mode.HOLDING)

    @property
    def is_halted(self) -> bool:
        """Whether the mode is HALTED."""
        return self.standstill is not None and self.mode is Mode.HALTED

    @property
    def has_fault(self) -> bool:
        """Whether the mode is FAULT."""
        return self.standstill is not None and self.mode is Mode.FAULT

    @property
    def has_just_stalled(self) -> bool:
        """Whether messages that queued up in a stall of this process may still be coming in."""
        return self._awake_at - self._stalled_at < self._settings.stall_timeout

    def on_order(self, go: bool, order_id: str) -> bool:
        """Obey atf go or atf stop, once for each id. Return False if it must be sent again."""
        if go and self.has_just_stalled:
            return False
        if order_id not in self._orders:
            self._orders = (*self._orders[-31:], order_id)
            self._fire(Event.GO if go else Event.STOP, Standstill(Cause.NOT_RELEASED))
        return True

    def on_wake(self, steady_time: float) -> float:
        """Note that the process runs. Return how long it was stalled, in s, or 0 if it was not."""
        stall, self._awake_at = steady_time - self._awake_at, steady_time
        if stall <= self._settings.stall_timeout:
            return 0.0
        self._stalled_at = steady_time
        if stall > self._settings.longest_stall:
            self.doubt(f"this process was suspended or stalled for {stall:.1f} s")
        return stall

    def doubt(self, why: str, event: Event = Event.POSE_DOUBTED) -> None:
        """Take evidence that the pose is wrong."""
        self._fire(event, fault(why))

    def update(self, found: Standstill | None) -> None:
        """Take the first thing that forbids driving now, or None if nothing does."""
        if found is None and self.standstill is None:
            return
        self._fire(Event.ALL_CLEAR if found is None else _EVENT_OF_STATE[found.state], found)
        if self.mode is Mode.HALTED:
            self.standstill = found or Standstill(Cause.NOT_RELEASED)

    def _fire(self, event: Event, standstill: Standstill | None) -> None:
        if (mode := TRANSITIONS[self.mode].get(event)) is not None:
            self.mode, self.standstill = mode, standstill

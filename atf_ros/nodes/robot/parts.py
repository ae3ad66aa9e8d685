"""The parts of a robot's nodes that their host chooses. The defaults are a real robot's."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.motion_check import STALE_AFTER
from atf_ros.robots.supervisor import Standstill
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.scenario.timeline import Timeline

Action = Callable[..., None]


class Inbox:
    """Holds an agent's messages until its next tick. Links are numbered as in its tracker.

    Links by radio range come and go, so those are numbered as their senders are in the team.
    """

    def __init__(self, link_count: int) -> None:
        self.received = Counter(dict.fromkeys(range(link_count), 0))
        self._arrived: list[tuple[int, array[float]]] = []

    def put(self, link: int, message: array[float], now: float) -> None:
        """Take a message off the wire."""
        self._arrived.append((link, message))
        self.received[link] += 1

    def take(self, now: float) -> list[tuple[int, array[float]]]:
        """Remove and return the (link, message) pairs that have arrived by now."""
        arrived, self._arrived = self._arrived, []
        return arrived


class Schedule:
    """Plays the `timeline` from the robot's release. `absence` keeps an agent out of the team."""

    def __init__(self, scenario: Scenario) -> None:
        self.timeline = Timeline(scenario)
        self.absence: Standstill | None = None

    def advance(self, now: float, released_at: float | None) -> bool:
        """Bring the timeline up to `now`, and return whether the agent must start afresh."""
        if released_at is not None:
            self.timeline.advance(now - released_at)
        return False


class Watchdog:
    """Stops the base if the controller cannot. This one is for a base that needs no such help."""

    def stalled_for(self) -> float:
        """Return how long ago this was last called, in s."""
        return 0.0

    def beat(self, moving: bool, listeners: int, kind: str, topic: str) -> None:
        """Show that the controller is alive, and say what it commands."""

    def standstill(self) -> Standstill | None:
        """Return why the watchdog could not stop the base now, if it could not."""
        return None

    def close(self) -> None:
        """End the watch."""


@dataclass
class RobotParts:
    """What one robot's agent and controller are made with. Times are in s."""

    robot: int
    inbox: Inbox
    schedule: Schedule
    interface: BaseInterface
    released: bool
    watchdog: Watchdog
    checks_motion: bool = True
    group: str = ""  # a monitor heeds only the reports of its own
    anchor: Pose | None = None  # the odometry frame's world pose, if it is known
    keep_anchor: Callable[[Pose, Pose], None] = lambda anchor, odometry: None
    #: Wraps whatever takes in poses or estimates, commands the base, or logs a want.
    gate: Callable[[Action], Action] = lambda action: action
    stale_after: float = STALE_AFTER  # an older pose or reference is not acted on
    shortest_period: float = 0.035  # motion capture is much faster than a base needs
    watch_period: float = 0.05
    report_period: float = 0.2  # of the controller
    quiet_period: float = 1.0  # a report with no news waits this long, to spare the Wi-Fi
    reports_a_look: int = 1  # for the base, while it is there; a large swarm's graph is slow to ask
    repeated_zeros: int = 2  # at the end, since a best-effort base acknowledges nothing
    agent_holds: Standstill | None = None  # left here by the agent, for the answer to atf go
    #: When the agent last heard a neighbour, which shows that the network is up.
    neighbour_heard_at: float = -math.inf
    goal_wanted: bool = False  # set by the controller while it plans
    goal: complex = complex(math.nan)  # left here by the agent then

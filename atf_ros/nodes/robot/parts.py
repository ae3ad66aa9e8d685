"""The parts of a robot's nodes that their host chooses. The defaults are a real robot's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from atf_ros.core.inbox import Inbox
from atf_ros.robots.batch import RobotBatch
from atf_ros.robots.plant_controller import PlantController
from atf_ros.robots.pose.amcl import Fix
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.robot import Robot
from atf_ros.robots.supervisor import Standstill
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.scenario.timeline import Timeline

Action = Callable[..., None]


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

    def steady_time(self) -> float | None:
        """Return the time, in s, by which stalls of this process are to be noticed, if they are."""
        return None

    def beat(self, moving: bool, listeners: int, kind: str, topic: str) -> None:
        """Show that the controller is alive, and say what it commands."""

    def standstill(self) -> Standstill | None:
        """Return why the watchdog could not stop the base now, if it could not."""
        return None

    def close(self) -> None:
        """End the watch."""


@dataclass(kw_only=True)
class MemberParts:
    """What any agent and its controller are made with. Times are in s."""

    index: int  # in the team
    robot: Robot | PlantController
    schedule: Schedule
    released: bool
    inbox: Inbox = field(default_factory=Inbox)  # the agent's
    group: str = ""  # a monitor heeds only the reports of its own
    #: Wraps whatever takes in poses or estimates, commands the base, or logs a problem.
    gate: Callable[[Action], Action] = lambda action: action
    watch_period: float = 0.05
    report_period: float = 0.2  # of the controller
    quiet_period: float = 1.0  # an unchanged report waits this long, to spare the Wi-Fi
    reports_a_look: int = 1  # for the base, while it is there; a large swarm's graph is slow to ask

    @property
    def looks_a_report(self) -> int:
        """How many of the controller's watch periods make a report period."""
        return round(self.report_period / self.watch_period)


@dataclass(kw_only=True)
class RobotParts(MemberParts):
    """Those of a mobile robot."""

    robot: Robot = field(init=False)
    batch: RobotBatch  # of this robot alone
    interface: BaseInterface
    watchdog: Watchdog = field(default_factory=Watchdog)
    team_inbox: Inbox = field(default_factory=Inbox)  # the controller's
    keep_anchor: Callable[[Pose, Pose], None] = lambda anchor, odometry: None
    keep_fix: Callable[[Fix], None] = lambda fix: None
    repeated_zeros: int = 2  # at the end, since a best-effort base acknowledges nothing

    def __post_init__(self) -> None:
        self.robot = self.batch.robots[0]


@dataclass(kw_only=True)
class PlantParts(MemberParts):
    """Those of a user's own plant."""

    robot: PlantController
    resumes: bool = False  # whether u begins where it keeps the plant at its measured state
    steady_time: Callable[[], float] | None = None  # by which stalls are noticed, if they are

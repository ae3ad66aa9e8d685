"""The ROS parameters of each executable."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


def _parameter(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class Settings:
    """What every executable takes."""

    scenario: str = _parameter("", "A scenario file, or the name of a shipped scenario.")
    overrides: str = _parameter("", "Keys to override, as in 'law.alpha1=0.3 rate=10'.")
    swarm: str = _parameter(
        "", "A word that the processes of one simulated swarm share. Empty for real robots."
    )

    @property
    def simulated(self) -> bool:
        """Whether the simulator node stands in for the bases."""
        return bool(self.swarm)


@dataclass(frozen=True)
class RobotSettings(Settings):
    """The parameters of `atf_robots`."""

    robots: str = _parameter("", "The robots that this process hosts, separated by spaces.")
    go: bool = _parameter(False, "Set off without waiting for atf go.")
    resume: bool = _parameter(
        False, "Go on from the saved odometry anchor, or from your own plant's measured state."
    )

    @property
    def names(self) -> list[str]:
        """The `robots`, one by one."""
        return [name.strip("/") for name in self.robots.replace(",", " ").split()]


@dataclass(frozen=True)
class MonitorSettings(Settings):
    """The parameters of `atf_monitor`."""

    folder: str = _parameter("", "A run folder made ready for this run. Empty makes a new one.")
    keep_running: bool = _parameter(False, "Go on after a simulated swarm has settled.")
    progress: bool = _parameter(False, "Print the team's state on standard output, as JSON lines.")

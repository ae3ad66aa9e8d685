"""The ROS tools that can be opened beside a team: rviz2, rqt_plot and a bag recorder."""

from __future__ import annotations

import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from atf_ros.exceptions import InputError
from atf_ros.nodes.rviz.config import write_rviz_config
from atf_ros.scenario.model import Scenario

#: The team's own topics. A camera or a lidar would flood the Wi-Fi that the robots need.
_RECORDED = "^/(atf/.*|diagnostics.*|tf|[^/]+/(odom|cmd_vel|atf/.*))$"


@dataclass(frozen=True)
class Viewers:
    """Which tools are wanted."""

    rviz: bool = False
    plot: bool = False
    record: bool = False

    def check_installed(self) -> None:
        """Refuse before anything starts, if a wanted tool is missing."""
        missing = {
            "rviz2": self.rviz and not shutil.which("rviz2"),
            "rqt_plot": self.plot and not find_spec("rqt_plot"),
            "ros2 bag": self.record and not (shutil.which("ros2") and find_spec("ros2bag")),
        }
        for program, is_missing in missing.items():
            if is_missing:
                raise InputError(
                    f"{program} was not found. It comes with a ROS 2 installation, and not with "
                    "the wheels: source one, or use atf report on the run folder."
                )

    def commands(self, scenario: Scenario, folder: Path) -> dict[str, list[str]]:
        """Return the command line of each wanted tool, by its name."""
        commands = {}
        if self.rviz:
            commands["rviz2"] = ["rviz2", "-d", str(write_rviz_config(scenario, folder))]
        if self.plot:
            commands["rqt_plot"] = [sys.executable, "-m", "atf_ros.nodes.plotter"]
        if self.record:
            commands["recorder"] = [
                "ros2",
                "bag",
                "record",
                "-e",
                _RECORDED,
                "-o",
                str(folder / "bag"),
            ]
        return commands

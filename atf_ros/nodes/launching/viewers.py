"""What can be opened beside a team: the page, rviz2, rqt_plot and a bag recorder."""

from __future__ import annotations

import math
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from ruamel.yaml import YAML

from atf_ros.exceptions import InputError
from atf_ros.nodes.messages import topics
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.shipped import config_folder
from atf_ros.views.framing import BOX_VIEW
from atf_ros.views.live.address import require_viser
from atf_ros.views.scene import Scene

#: The team's own topics. A camera or a lidar would flood the Wi-Fi that the robots need.
_RECORDED = "^/(atf/.*|diagnostics.*|tf|[^/]+/(odom|cmd_vel|state|atf/.*))$"
CONFIG_FILE = "atf.rviz"
#: From this many spans away, the whole ground and its numbers fit rviz's 45° view.
_DISTANCE = 1.5


@dataclass(frozen=True)
class Viewers:
    """Which tools are wanted."""

    rviz: bool = False
    plot: bool = False
    record: bool = False
    page_port: int | None = None  # the monitor serves the page

    @property
    def watched(self) -> bool:
        """Whether somebody will be looking, so that a simulated swarm should keep running."""
        return self.rviz or self.plot or self.page_port is not None

    def check_installed(self) -> None:
        """Refuse before anything starts, if a wanted tool is missing."""
        if self.page_port is not None:
            require_viser()
        missing = {
            "rviz2": self.rviz and not shutil.which("rviz2"),
            "rqt_plot": self.plot and not find_spec("rqt_plot"),
            "ros2 bag": self.record and not (shutil.which("ros2") and find_spec("ros2bag")),
        }
        for program, is_missing in missing.items():
            if is_missing:
                raise InputError(
                    f"{program} was not found. It comes with a ROS 2 installation, and not with "
                    "the wheels: source one, or use --view."
                )

    def commands(self, scenario: Scenario, folder: Path) -> dict[str, list[str]]:
        """Return the command line of each wanted tool, by its name."""
        commands = {}
        if self.rviz:
            commands["rviz2"] = ["rviz2", "-d", str(write_rviz_config(scenario, folder))]
        if self.plot:
            commands["rqt_plot"] = [sys.executable, "-m", "atf_ros.nodes.console.plotter"]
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


def write_rviz_config(scenario: Scenario, folder: Path) -> Path:
    """Write the config into a run folder, and return its path."""
    yaml = YAML()
    config = yaml.load(config_folder() / CONFIG_FILE)
    ground = Scene.of_scenario(scenario).ground
    if ground.floor_map is not None:
        displays = config["Visualization Manager"]["Displays"]
        topic = {**displays[0]["Topic"], "Value": topics.MAP}
        keys = {"Class": "rviz_default_plugins/Map", "Name": "Map", "Enabled": True, "Value": True}
        displays.append({**keys, "Alpha": 1, "Color Scheme": "map", "Topic": topic})
    camera = config["Visualization Manager"]["Views"]["Current"]
    # The near edge looks larger than the far one, so the camera aims short of the middle.
    x, y = (ground.center - (0.0, 0.2 * (ground.center - ground.corners[0])[1])).tolist()
    camera["Focal Point"] = {"X": x, "Y": y, "Z": ground.focus_height}
    camera["Distance"] = _DISTANCE * ground.span
    if ground.is_3d:
        camera["Pitch"], camera["Yaw"] = BOX_VIEW[0], BOX_VIEW[1] - math.pi / 2
        camera["Distance"] = _DISTANCE * math.dist(*ground.frame)
    # A nearer clipping plane leaves too few bits of depth to keep lines above the ground.
    camera["Near Clip Distance"] = 0.01 * ground.span
    path = folder.resolve() / CONFIG_FILE
    try:
        yaml.dump(config, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    return path

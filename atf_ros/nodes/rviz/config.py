"""Writes a copy of the shipped rviz2 config, with the camera framed on a scenario."""

from __future__ import annotations

from pathlib import Path

from ruamel.yaml import YAML

from atf_ros.exceptions import InputError
from atf_ros.nodes.rviz.stage import Stage
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.shipped import config_folder

CONFIG_FILE = "atf.rviz"
#: From this many spans away, the whole stage and its numbers fit rviz's 45° view.
_DISTANCE = 1.5


def write_rviz_config(scenario: Scenario, folder: Path) -> Path:
    """Write the config into a run folder, and return its path."""
    yaml = YAML()
    config = yaml.load(config_folder() / CONFIG_FILE)
    stage = Stage(scenario)
    camera = config["Visualization Manager"]["Views"]["Current"]
    # The near edge looms larger than the far one, so the camera aims short of the middle.
    x, y = (stage.center - (0.0, 0.2 * (stage.center - stage.corners[0])[1])).tolist()
    camera["Focal Point"] = {"X": x, "Y": y, "Z": float(stage.heights.mean())}
    camera["Distance"] = _DISTANCE * stage.span
    # A nearer clipping plane leaves too few bits of depth to keep lines above the ground.
    camera["Near Clip Distance"] = 0.01 * stage.span
    path = folder.resolve() / CONFIG_FILE
    try:
        yaml.dump(config, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    return path

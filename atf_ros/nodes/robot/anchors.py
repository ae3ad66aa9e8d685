"""Keeps a real robot's odometry anchor on disk for `atf robot --resume`, and AMCL's last fix."""

from __future__ import annotations

import json
import math
import os
from contextlib import suppress
from pathlib import Path

from atf_ros.exceptions import InputError
from atf_ros.robots.pose.amcl import Fix
from atf_ros.robots.pose.frames import ORIGIN, Pose

_START_AFRESH = "Put the robot on its start mark, and start without --resume."


def _folder() -> Path:
    return Path(os.environ.get("ROS_HOME") or Path.home() / ".ros") / "atf"


class FixFile:
    """The odometry that went with AMCL's last pose, which AMCL will give a later process too."""

    def __init__(self, robot: str) -> None:
        self._path = _folder() / f"{robot}.amcl.json"
        self._saved: Fix | None = None

    def load(self) -> Fix | None:
        """Return what an earlier process saved, if anything."""
        with suppress(OSError, ValueError, TypeError):
            stamp, *odometry = map(float, json.loads(self._path.read_text(encoding="utf-8")))
            return Fix(stamp, Pose(*odometry)) if math.isfinite(sum(odometry)) else None
        return None

    def keep(self, fix: Fix) -> None:
        """Save a new fix. It is written in place, since replacing a file may wait for the disk."""
        if fix != self._saved:
            self._saved = fix
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with open(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:  # noqa: PTH123
                file.write(json.dumps([fix.stamp, *fix.odometry]).encode().ljust(120))


class AnchorFile:
    """The world pose of one robot's odometry frame, under ROS_HOME."""

    def __init__(self, robot: str) -> None:
        self.path = _folder() / f"{robot}.anchor.json"
        self._saved: Pose | None = None
        self._left_origin = False
        self._resuming = False

    def load(self) -> Pose:
        """Return the anchor that an earlier process saved."""
        try:
            keys = json.loads(self.path.read_text(encoding="utf-8"))
            anchor, self._left_origin = Pose(*map(float, keys["anchor"])), keys["left_origin"]
            if not math.isfinite(sum(anchor)):
                raise ValueError("it is not finite")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"cannot resume: found no usable anchor in {self.path} ({error}). {_START_AFRESH}"
            ) from error
        self._saved, self._resuming = anchor, True
        return anchor

    def keep(self, anchor: Pose, odometry: Pose) -> None:
        """Save the anchor if it has changed. Refuse to resume on odometry that was reset."""
        distance, turn = ORIGIN.gap(odometry)
        if self._resuming and self._left_origin and distance < 0.02 and turn < 0.05:
            raise InputError(
                "cannot resume: the odometry is back at zero, so the base has restarted and the "
                f"saved anchor is void. {_START_AFRESH}"
            )
        self._resuming = False
        left_origin = self._left_origin or distance > 0.1
        if (anchor, left_origin) != (self._saved, self._left_origin):
            self._saved, self._left_origin = anchor, left_origin
            self.path.parent.mkdir(parents=True, exist_ok=True)
            partial = self.path.with_suffix(".partial")
            partial.write_text(json.dumps({"anchor": anchor, "left_origin": left_origin}), "utf-8")
            partial.replace(self.path)

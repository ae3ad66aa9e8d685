"""Entries of a robot's data that come from sensors, and whether they are fit to go by."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array

#: Goes before an entry's name among the signals of a run.
READING = "reading/"
NOT_FINITE = "its last reading is not finite"
#: The default `timeout`, in s.
TIMEOUT = 1.0


class Sensor(NamedTuple):
    """Where one entry comes from."""

    topic: str  # its full name
    field: str = ""  # of the message, as in `pose.position.x`
    timeout: float = TIMEOUT
    shape: tuple[int, ...] | None = None  # None until a reading shows it


class Readings:
    """The newest reading of each of one robot's sensors. Times are in s on any steady clock."""

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self.sensors = dict(sensors)
        self.values: dict[str, Array] = {}
        self._read_at = dict.fromkeys(sensors, -math.inf)
        self._defects = dict.fromkeys(sensors, "nothing publishes it")

    def take(self, key: str, value: Array, now: float) -> None:
        """Take a reading."""
        shape = self.sensors[key].shape
        if shape is not None and value.size == math.prod(shape):
            value = value.reshape(shape)
        if not np.abs(value).max(initial=0.0) < 1e90:
            self.refuse(key, NOT_FINITE)
        elif not value.size or shape not in (None, value.shape):
            wanted = "some" if shape is None else math.prod(shape)
            self.refuse(key, f"it gives {value.size} numbers, and {key} needs {wanted}")
        else:
            self.sensors[key] = self.sensors[key]._replace(shape=value.shape)
            self.values[key], self._read_at[key], self._defects[key] = value, now, ""

    def refuse(self, key: str, why: str) -> None:
        """Go without this sensor until its next good reading."""
        self._defects[key] = why

    def problem(self, now: float, key: str | None = None) -> str | None:
        """Name the first topic, or that of `key`, that the robot cannot go by, and say why."""
        for name in self.sensors if key is None else [key]:
            topic, _, timeout, _ = self.sensors[name]
            if self._defects[name]:
                return f"{topic}: {self._defects[name]}"
            if now - self._read_at[name] > timeout:
                return f"{topic}: none has come for {timeout:g} s"
        return None

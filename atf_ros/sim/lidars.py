"""Simulated lidars, with each vendor's angles, rates and ways of finding nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_complex
from atf_ros.core.randomness import stream
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.pose.frames import Pose
from atf_ros.scenario.assembly import fleet_of, interface_of, lidar_mount
from atf_ros.scenario.model import Scenario
from atf_ros.sim.room import Room

#: Nothing further off than this is simulated, in m. It is an LDS-01's reach.
REACH = 3.5
_NOISE, _TURRET_RADIUS = 0.004, 0.045  # m
#: A lower lidar sees a body that is this share of its robot's footprint.
_BODY_SHARE = 0.6
_LOST_SHARE, _PACKET = 0.02, 6  # of the packets, each of this many beams


class Lidar(NamedTuple):
    """One vendor's lidar. Lengths are in m."""

    rate: float  # Hz
    beams: int
    beam_spread: int  # the count varies by this much
    first_angle: float
    stated_ranges: tuple[float, float]
    least_range: float
    no_return: float
    loses_packets: bool = False


LIDARS = {
    "lds01": Lidar(5.0, 360, 0, 0.0, (0.12, 3.5), 0.12, 0.0, loses_packets=True),
    "lds02": Lidar(5.0, 230, 12, 0.0, (0.0, 100.0), 0.16, math.nan),
    "lds03": Lidar(10.0, 400, 10, 0.0, (0.1, 100.0), 0.05, math.nan),
    "rplidar": Lidar(7.7, 360, 0, -3.124, (0.15, 12.0), 0.15, math.inf),
}


def simulated_lidars(scenario: Scenario) -> dict[int, Lidar]:
    """Return the robots that have one: the TurtleBots, if there is anything for them to find."""
    if scenario.workspace.floor is None and not scenario.unknown_obstacles:
        return {}
    fleet, lidars = fleet_of(scenario), {}
    for robot in np.flatnonzero(fleet.column("safety")).tolist():
        interface = interface_of(scenario, robot)
        name = interface.lidar or fleet[robot].lidar
        if name and interface.scan != "none":
            lidars[robot] = LIDARS[name]
    return lidars


class Lidars:
    """Scans a room from the robots' true poses."""

    def __init__(self, scenario: Scenario, room: Room) -> None:
        self.fitted, self._room = simulated_lidars(scenario), room
        self._random, fleet = stream(scenario.seed, "lidars"), fleet_of(scenario)
        self._mounts = {robot: lidar_mount(scenario, robot) for robot in self.fitted}
        self._height, self._radius = fleet.column("lidar_height"), fleet.column("radius")
        self._turret = as_complex(fleet.column("lidar_mount")[:, :2])
        self._due = dict.fromkeys(self.fitted, 0.0)

    def scans(self, position: Array, heading: Array, time: float) -> Iterator[tuple[int, Scan]]:
        """Yield the robots whose sweeps end now, with their scans."""
        for robot, lidar in self.fitted.items():
            if time >= self._due[robot] - 1e-9:
                self._due[robot] = max(self._due[robot] + 1.0 / lidar.rate, time)
                discs = np.vstack((self._room.discs_at(time), self._team(robot, position, heading)))
                pose = Pose(*np.append(position[robot], heading[robot]).tolist())
                yield (
                    robot,
                    self._scan(lidar, pose, self._mounts[robot], discs)._replace(stamp=time),
                )

    def _team(self, robot: int, position: Array, heading: Array) -> Array:
        """A lidar looks over a lower teammate, and sees only the turret of its own kind."""
        level = self._height == self._height[robot]
        seen = (self._height >= self._height[robot]) & (np.arange(len(level)) != robot)
        centres = as_complex(position) + level * self._turret * np.exp(1j * heading)
        radii = np.where(level, _TURRET_RADIUS, _BODY_SHARE * self._radius)
        return np.column_stack((centres.real, centres.imag, radii))[seen]

    def _scan(self, lidar: Lidar, pose: Pose, mount: Pose, discs: Array) -> Scan:
        random, at = self._random, pose.compose(mount)
        beams = lidar.beams + random.randint(-lidar.beam_spread, lidar.beam_spread + 1)
        step = math.tau / beams
        first = lidar.first_angle + random.uniform(0.0, step) * (lidar.beam_spread > 0)
        directions = np.exp(1j * (at.heading + first + step * np.arange(beams)))
        ranges = self._room.cast(complex(at.x, at.y), directions, discs, REACH)
        ranges += _NOISE * random.standard_normal(beams)
        found = np.isfinite(ranges) & (ranges >= lidar.least_range)
        if lidar.loses_packets:
            found &= np.repeat(random.uniform(size=beams // _PACKET) > _LOST_SHARE, _PACKET)
        return Scan(
            np.where(found, ranges, lidar.no_return), first, step, *lidar.stated_ranges, mount
        )

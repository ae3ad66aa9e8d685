"""Simulated lidars, with each vendor's angles, timing and way of finding nothing."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_complex
from atf_ros.core.randomness import stream
from atf_ros.robots.lidar.scan import Scan
from atf_ros.scenario.assembly import fleet_of, interface_of, lidar_mount
from atf_ros.scenario.model import Scenario
from atf_ros.sim.accidents import Accidents
from atf_ros.sim.room import Room, cast_at_discs

_NOISE, _TURRET_RADIUS, _POST_RADIUS = 0.004, 0.045, 0.01  # m
_GHOSTS_WITHIN = 3.5  # m
_LONGEST_SWEEP = 0.3  # s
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
    stamps_end: bool = True  # of the sweep, though a LaserScan's stamp should be of its start
    lists_backward: bool = True  # it spins clockwise, and its driver lists the last beam first


LIDARS = {
    "lds01": Lidar(5.0, 360, 0, 0.0, (0.12, 3.5), 0.12, 0.0, loses_packets=True),
    "lds02": Lidar(5.0, 230, 12, 0.0, (0.0, 100.0), 0.16, math.nan),
    "lds03": Lidar(10.0, 400, 10, 0.0, (0.1, 100.0), 0.05, math.nan, lists_backward=False),
    "rplidar": Lidar(7.7, 360, 0, -3.124, (0.15, 12.0), 0.15, math.inf, stamps_end=False),
}


def lidar_of(scenario: Scenario, robot: int) -> Lidar | None:
    """Return the lidar that a robot would have."""
    interface, vehicle = interface_of(scenario, robot), fleet_of(scenario)[robot]
    is_used = vehicle.safety and interface.scan != "none"
    return LIDARS.get(interface.lidar or vehicle.lidar) if is_used else None


def simulated_lidars(scenario: Scenario) -> dict[int, Lidar]:
    """Return the robots that have one: those with wheels, if there is anything for them to find."""
    has_accident = any(event.kind.startswith("lidar_") for event in scenario.events)
    if scenario.workspace.floor is None and not (scenario.unknown_obstacles or has_accident):
        return {}
    found = {robot: lidar_of(scenario, robot) for robot in range(scenario.size)}
    return {robot: lidar for robot, lidar in found.items() if lidar is not None}


class Lidars:
    """Scans a room, each beam from where the robot truly was at that beam's instant."""

    def __init__(self, scenario: Scenario, room: Room, accidents: Accidents) -> None:
        self.fitted, self._room, self._accidents = simulated_lidars(scenario), room, accidents
        self._random, self._fleet = stream(scenario.seed, "lidars"), fleet_of(scenario)
        self._mounts = {robot: lidar_mount(scenario, robot) for robot in self.fitted}
        self._due = dict.fromkeys(self.fitted, 0.0)
        self._poses: deque[tuple[float, Array, Array]] = deque()  # time, x + iy and heading
        self._last: dict[int, Scan] = {}
        self._held_up: list[tuple[float, int, Scan]] = []

    def scans(self, position: Array, heading: Array, time: float) -> list[tuple[int, Scan]]:
        """Return the scans that are published now, by robot. Call it at every step."""
        if not self.fitted:
            return []
        self._poses.append((time, as_complex(position), heading))
        while len(self._poses) > 1 and self._poses[1][0] < time - _LONGEST_SWEEP:
            self._poses.popleft()
        for robot, lidar in self.fitted.items():
            if time >= self._due[robot] - 1e-9:
                end = max(self._due[robot], time - 0.5 / lidar.rate)
                self._due[robot], accidents = end + 1.0 / lidar.rate, self._accidents.amounts(robot)
                scan = self._scan(robot, end, accidents)
                if "lidar_frozen" in accidents and robot in self._last:
                    scan = self._last[robot]._replace(stamp=scan.stamp)
                self._last[robot] = scan
                if "lidar_silent" not in accidents:
                    self._held_up.append((end + accidents.get("lidar_late", 0.0), robot, scan))
        published = [entry[1:] for entry in self._held_up if entry[0] <= time + 1e-9]
        self._held_up = [entry for entry in self._held_up if entry[0] > time + 1e-9]
        return published

    def _scan(self, robot: int, end: float, accidents: dict[str, float]) -> Scan:
        lidar, random, mount = self.fitted[robot], self._random, self._mounts[robot]
        beams = lidar.beams + random.randint(-lidar.beam_spread, lidar.beam_spread + 1)
        step, period = math.tau / beams, 1.0 / lidar.rate
        first = lidar.first_angle + random.uniform(0.0, step) * (lidar.beam_spread > 0)
        stamp = end if lidar.stamps_end else end - period
        scan = Scan(np.zeros(beams), first, step, *lidar.stated_ranges, mount, stamp, period)
        yaw = mount.yaw + math.pi * ("lidar_backwards" in accidents)
        roll = mount.roll + math.pi * ("lidar_upside_down" in accidents)
        bearings = scan._replace(mount=mount._replace(yaw=yaw, roll=roll)).bearings
        shares = np.linspace(0.0, 1.0, beams)[:: -1 if lidar.lists_backward else 1]
        ranges = self._cast(robot, bearings, end - period, end, shares)
        ranges += _NOISE * random.standard_normal(beams)
        if "lidar_ghosts" in accidents:
            ghosts = random.uniform(size=beams) < accidents["lidar_ghosts"]
            ranges[ghosts] = random.uniform(
                lidar.least_range, _GHOSTS_WITHIN, np.count_nonzero(ghosts)
            )
        found = (
            np.isfinite(ranges) & (ranges >= lidar.least_range) & ("lidar_blank" not in accidents)
        )
        if lidar.loses_packets:
            found &= np.repeat(random.uniform(size=beams // _PACKET) > _LOST_SHARE, _PACKET)
        ranges = np.where(found, ranges, lidar.no_return)
        if "lidar_posts" in accidents:
            posts = accidents["lidar_posts"] * np.exp(0.25j * math.pi * np.arange(1, 8, 2))
            origin, rays = np.array(complex(mount.x, mount.y)), np.exp(1j * bearings)
            to_posts = cast_at_discs(origin, rays, posts[:, None], np.full(4, _POST_RADIUS))
            to_posts[to_posts < lidar.least_range] = -np.inf
            ranges = np.where(to_posts < np.inf, to_posts, ranges)
        if "lidar_covered" in accidents:
            ranges[:] = -np.inf
        return scan._replace(ranges=ranges)

    def _cast(self, robot: int, bearings: Array, start: float, end: float, shares: Array) -> Array:
        """Cast beams (B,), each at its share of the time from `start` to `end`."""
        times, places, headings = map(np.array, zip(*self._poses, strict=True))
        instants = start + shares * (end - start)
        place, heading = (np.interp(instants, times, each[:, robot]) for each in (places, headings))
        origins = place + complex(*self._mounts[robot][:2]) * np.exp(1j * heading)
        # A lidar looks over a lower teammate, and sees only the turret of its own kind.
        (seen, level), turret = self._fleet.lidar_levels(robot), self._fleet.column("lidar_mount")
        seen = seen & (np.arange(len(level)) != robot)
        reach = min(self._fleet[robot].lidar_range, self.fitted[robot].stated_ranges[1])
        radii = np.where(level, _TURRET_RADIUS, _BODY_SHARE * self._fleet.column("radius"))[seen]
        ends = []
        for time in (start, end):
            row, discs = np.abs(times - time).argmin(), self._room.discs_at(time)
            team = places[row] + level * as_complex(turret[:, :2]) * np.exp(1j * headings[row])
            ends.append(np.append(as_complex(discs[:, :2]), team[seen]))
        radii = np.append(discs[:, 2], radii)
        near = np.abs(ends[1] - origins[0]) - radii < reach + 0.5
        centres = ends[0][near, None] + np.outer((ends[1] - ends[0])[near], shares)
        directions = np.exp(1j * (heading + bearings))
        ranges = cast_at_discs(origins, directions, centres, radii[near])
        ranges = np.minimum(ranges, self._room.cast_at_walls(origins, directions, reach))
        return np.where(ranges <= reach, ranges, np.inf)

"""A real robot's logic drives through a room of the test's, with a lidar that may fail."""

import cmath
import math
import tempfile
from collections import deque
from dataclasses import dataclass

import numpy as np

from atf_ros.robots.lidar.scan import Scan
from atf_ros.scenario.assembly import lidar_mount
from support import scanners
from support.bench import Bench, team
from support.campaigns import RADIUS
from support.lone_robot import ACCELERATION, TRACK
from support.rooms import Plan

ROOMS = "bare hall", "walled", "mapped"
#: Each way to fail, and what the robot must then say.
FAILURES = {
    "inf": "is it covered",
    "NaN": "is it covered",
    "zeros": "is it covered",
    "covered": "is it covered",
    "repeats": "it repeats one scan",
    "late": "s old when they come",
    "backwards": "scan_mount",
    "upside down": "scan_mount",
    "rider": "rides along",
}
FROM_THE_START = "backwards", "upside down", "rider"


class Rig(Bench):
    """A base with 100 ms of lag and the vendor's acceleration, and a lidar that sweeps."""

    def __init__(
        self, scanner, discs, walls=(), start=(0, 0, 0), seed=0, keys=(), model=None, **own
    ):
        super().__init__(team([start], model or scanner.robot, keys, **own))
        self.scanner, self.discs, self.walls = scanner, discs, walls
        self.random = np.random.RandomState(seed)
        self.failure, self.ghosts, self.posts, self.noise = None, 0, [], 0.004
        self.is_upside_down, self.radius = False, RADIUS[scanner.robot]
        self.track = [(-1.0, self.place, self.heading), (0.0, self.place, self.heading)]
        self.driven, self.scans, self.scans_stood = 0.0, 0, 0
        self._commands, self._wheels = deque([(0.0, 0.0)] * 2), np.zeros(2)
        self._sweep_ends, self._on_the_way, self._last = 0.0, deque(), None
        self.inputs["scan"] = self.give_scans

    def move(self, seconds):
        self._commands.append(self.speeds)
        (forward, turn), model = self._commands.popleft(), self.scanner.robot
        goals, most = (
            forward + turn * TRACK[model] * np.array([-0.5, 0.5]),
            ACCELERATION[model] * seconds,
        )
        before, self._wheels = (
            self._wheels,
            self._wheels + np.clip(goals - self._wheels, -most, most),
        )
        left, right = (before + self._wheels) / 2 * seconds
        self.place += cmath.rect(
            (left + right) / 2, self.heading + (right - left) / TRACK[model] / 2
        )
        self.heading, self.now = self.heading + (right - left) / TRACK[model], self.now + seconds
        self.driven += abs(left + right) / 2
        self.track.append((self.now, self.place, self.heading))

    def give_reference(self):
        way = self.goal - self.place
        self.robot.on_reference(self.place + way * min(1, 0.3 / max(abs(way), 1e-9)), self.now)

    def give_scans(self):
        while self._sweep_ends <= self.now:
            delay = 1.0 * (self.failure == "late")
            self._on_the_way.append((self._sweep_ends + delay, self._scan(self._sweep_ends)))
            self._sweep_ends += self.scanner.period
        while self._on_the_way and self._on_the_way[0][0] <= self.now:
            self.robot.on_scan(self._on_the_way.popleft()[1], 1e9 + self.now, self.now)
            self.scans += 1
            self.scans_stood += self.robot.lidar.returns.sees_motion

    def _scan(self, end):
        scanner, failure = self.scanner, self.failure
        mount = math.pi * (failure == "backwards"), failure == "upside down" or self.is_upside_down
        room = self.discs, self.walls, self.scans
        ranges, stamp = scanners.sweep_of(scanner, self.track[-12:], end, *room, *mount)
        posts = [(cmath.rect(self.radius + 0.1, 2.0), 0.02)] * (failure == "rider")
        bearings = scanners.bearings_of(scanner, self.scans) + scanner.yaw
        to_posts = scanners.cast(np.full(len(ranges), scanner.ahead), bearings, posts + self.posts)
        ranges = np.minimum(ranges, to_posts) + self.noise * self.random.standard_normal(
            len(ranges)
        )
        for beam in self.random.randint(len(ranges) - 1, size=self.ghosts):
            ranges[beam : beam + self.random.randint(1, 3)] = self.random.uniform(0.15, 2.0)
        ranges = np.where(to_posts < scanner.least, -np.inf, scanners.as_reported(scanner, ranges))
        blank = {"inf": math.inf, "NaN": math.nan, "zeros": 0.0, "covered": 0.03}
        if failure in blank:
            ranges[:] = blank[failure]
        ranges = self._last = self._last if failure == "repeats" else ranges
        sweep_time = 0.0 if scanner.stamps == "at once" else scanner.period
        angles, mount = (scanner.first, math.tau / len(ranges)), lidar_mount(self.scenario, 0)
        return Scan(ranges, *angles, *scanner.stated, mount, stamp, sweep_time)

    @property
    def clearance(self):
        """The least gap ever from the footprint to a disc or a wall."""
        places = np.array([place for _, place, _ in self.track])
        gaps = [np.abs(places - centre).min() - radius for centre, radius in self.discs]
        for one, other in self.walls:
            share = np.clip(((places - one) / (other - one)).real, 0, 1)
            gaps.append(np.abs(places - one - share * (other - one)).min())
        return min(gaps) - self.radius


def furnished(scanner, seed, room):
    """A robot at the west of a floor of 6 by 4 m, with a box in its way, and more in a room."""
    random = np.random.RandomState(seed)
    start = 1.0, random.uniform(1.5, 2.5), random.uniform(-3, 3)
    discs = [(complex(random.uniform(1.9, 2.4), start[1] + random.uniform(-0.2, 0.2)), 0.2)]
    walls, keys = [], {}
    with tempfile.TemporaryDirectory() as folder:
        if room != "bare hall":
            plan = Plan((6.0, 4.0), [(3.2, 0, 3.3, 1.0)])
            walls = scanners.sides(0, 0, *plan.size) + scanners.sides(*plan.walls[0])
            places = random.uniform([2.6, 0.3], [4.2, 3.7], (4, 2)) @ [1, 1j]
            discs += list(zip(places, (0.015, 0.015, 0.1, 0.2), strict=True))
            keys = {"map": {"file": plan.write(folder)}} if room == "mapped" else {}
        rig = Rig(scanner, discs, walls, start, seed, keys)
    rig.goal = complex(5.0, random.uniform(1.0, 3.0))
    rig.go()
    return rig


@dataclass
class Trip:
    alarm: str | None  # the first thing that stopped it
    driven: float  # m, from the failure on, or else in all
    clearance: float
    scans: int
    scans_stood: int


def trip(vendor, seed, room, failure=None, ghosts=0, duration=10.0, **timing):
    """Drive until an alarm and 2 s more. A failure comes within 4 s, unless it is of the mount."""
    rig = furnished(scanners.SCANNERS[vendor]._replace(**timing), seed, room)
    rig.ghosts, alarm = ghosts, None
    if failure not in (None, *FROM_THE_START):
        rig.run(rig.random.uniform(0.5, 4.0))
    rig.failure, rig.driven = failure, 0.0
    rig.time_until(lambda: "none has come" not in rig.reason and rig.now > 0, 1.0)
    if (
        failure == "upside down"
    ):  # A mirror image shifts as the true one does, until the robot turns.
        facing = rig.heading
        rig.time_until(lambda: abs(rig.heading - facing) > 0.15 or rig.mode != "running", duration)
        rig.driven = 0.0
    if rig.time_until(lambda: rig.mode != "running", duration) < math.inf:
        alarm = rig.run(2.0 if failure else 0.0).reason
    return Trip(alarm, rig.driven, rig.clearance, rig.scans, rig.scans_stood)

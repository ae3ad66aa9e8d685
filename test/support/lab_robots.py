"""A lab's own robot on a made-up clock. Its base is the test's, and unlike the simulator's.

As ros2_control's speed limiter does, it ramps each of v, v_left and ω on its own.
"""

import cmath
import math
import tempfile

import numpy as np

from support import campaigns, scanners
from support.lidar_trips import Rig
from support.rooms import Plan

#: What may fail while a robot heads for a wall at full speed.
FAILURES = "nothing", "pose ceases", "pose freezes", "scans cease", "scans go blank"


class LabRig(Rig):
    """`plant` has the scenario's keys. The base is `vigour` times as quick as they say."""

    def __init__(self, plant, scanner, discs=(), walls=(), vigour=1.0, **keys):
        mount = [scanner.ahead, 0, scanner.yaw]
        super().__init__(scanner, list(discs), walls, model=plant, scan_mount=mount, **keys)
        self.radius, self.fastest = plant["radius"], 0.0
        self._gain = vigour * plant["acceleration"] * np.array([1, 1 / self.radius, 1])
        self._commands, self.velocity = [(0.0, 0.0, 0.0)] * 2, np.zeros(3)

    def move(self, seconds):
        self._commands.append((*self.speeds, self.left))
        before, most = self.velocity, self._gain * seconds
        self.velocity = before + np.clip(self._commands.pop(0) - before, -most, most)
        forward, turn, left = (before + self.velocity) / 2 * seconds
        self.place += complex(forward, left) * cmath.rect(1, self.heading + turn / 2)
        self.heading, self.now = self.heading + turn, self.now + seconds
        self.driven += math.hypot(forward, left)
        self.fastest = max(self.fastest, self.speed)
        self.track.append((self.now, self.place, self.heading))

    @property
    def speed(self):
        return math.hypot(self.velocity[0], self.velocity[2])

    def give_reference(self):
        self.robot.on_reference(self.goal, self.now)

    def fail(self, failure):
        if failure == "pose freezes":
            locator, pose = self.robot.localisation.locator, self.robot.localisation.locator.pose
            reading = locator.anchor.inverse().compose(pose)
            self.inputs["pose"] = lambda: self.robot.on_odometry(reading, self.now, self.now)
        elif failure == "scans go blank":
            self.failure = "inf"
        elif failure != "nothing":
            del self.inputs[{"pose ceases": "pose", "scans cease": "scan"}[failure]]


def _drawn(seed):
    """A robot, a lidar of any vendor and timing, and the random numbers for the rest."""
    random = np.random.RandomState([seed, 2])
    scanner = list(scanners.SCANNERS.values())[random.randint(4)]._replace(ahead=0.0)
    if random.rand() < 0.5:
        stamps, backward = random.choice(["start", "end", "at once"]), random.rand() < 0.5
        scanner = scanner._replace(stamps=stamps, reversed=backward)
    return campaigns.drawn_robots(2 * seed)[0], scanner, random


def toward_a_wall(seed, failure):
    """Head for a goal behind a wall that only the lidar shows, and fail on the way there."""
    plant, scanner, random = _drawn(seed)
    speed = plant["top_speed"]
    distance = 1.0 + 2.0 * speed + speed**2 / plant["acceleration"]
    start = 0, 0, random.uniform(-1, 1)
    walls = [(complex(distance, -30), complex(distance, 30))]
    rig = LabRig(plant, scanner, walls=walls, start=start, seed=seed)
    # With no goal there is no route, so that it is the barrier which stops the robot.
    rig.goal, beyond = complex(math.nan), complex(distance + 20, random.uniform(-5, 5))
    rig.inputs["reference"] = lambda: rig.robot.on_reference(beyond, rig.now)
    rig.go()
    at = plant["radius"] + random.uniform(0.15, 0.6 * distance)
    assert rig.time_until(lambda: distance - rig.place.real < at) < math.inf
    rig.fail(failure)
    return rig.run(2.0 + speed / plant["acceleration"])


def across_a_hall(seed):
    """Cross a mapped hall with pillars at speed, and return the rig and its first alarm."""
    plant, scanner, random = _drawn(seed)
    length = 4.0 + 6.0 * plant["top_speed"]
    plan = Plan((0.05 * round(length / 0.05), 6.0))
    places = random.uniform([2.2, 0], [length - 1.8, 6], (3, 2)) @ [1, 1j]
    start = 1.0, random.uniform(1, 5), random.uniform(-3, 3)
    with tempfile.TemporaryDirectory() as folder:
        rig = LabRig(
            plant,
            scanner,
            zip(places, (0.03, 0.1, 0.25), strict=True),
            scanners.sides(0, 0, *plan.size),
            vigour=random.choice([1, 1, 20]),
            start=start,
            seed=seed,
            keys={"map": {"file": plan.write(folder)}},
        )
    rig.goal = complex(length - 0.9, random.uniform(1, 5))
    rig.go()
    rig.time_until(lambda: rig.mode == "running" and rig.now > 0, 1.0)
    rig.time_until(lambda: rig.mode != "running" or abs(rig.place - rig.goal) < 0.05, 90.0)
    return rig, rig.reason

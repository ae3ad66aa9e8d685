"""Seeded rooms with walls, doors and unknown things, judged by geometry of the tests' own."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from support import campaigns
from support.campaigns import radii

CELL, WALL = 0.05, 0.1  # m
#: A room can be solved if a body that is this much wider all round, in m, can reach its goal.
SPARE = 0.05


@dataclass
class Plan:
    """A room from (0, 0) to `size`, with walls (x0, y0, x1, y1) and unknown discs (x, y, r)."""

    size: tuple
    walls: list = field(default_factory=list)
    discs: list = field(default_factory=list)

    def distance(self, points, discs=True):
        """From points (..., 2) to the nearest solid."""
        points = np.asarray(points, dtype=float)
        gaps = [np.minimum(points, self.size - points).min(axis=-1)]
        for wall in np.reshape(self.walls, (-1, 2, 2)):
            outside = np.maximum(np.maximum(wall[0] - points, points - wall[1]), 0.0)
            gaps.append(np.linalg.norm(outside, axis=-1))
        gaps += [np.linalg.norm(points - (x, y), axis=-1) - r for x, y, r in self.discs * discs]
        return np.min(gaps, axis=0)

    def grid(self, cell):
        x, y = (np.arange(cell / 2, side, cell) for side in self.size)
        return np.stack(np.meshgrid(x, y), axis=2)

    def connects(self, start, goal, radius):
        parts = ndimage.label(self.distance(self.grid(0.02)) > radius + SPARE)[0]
        one, other = (parts[int(y / 0.02), int(x / 0.02)] for x, y in (start[:2], goal))
        return bool(one == other != 0)

    def write(self, folder, name="plan"):
        """Write a Nav2 map of the walls, and return its path."""
        free = np.pad(self.distance(self.grid(CELL), discs=False) > 0.0, 2)
        Image.fromarray(254 * free[::-1].astype(np.uint8)).save(Path(folder, f"{name}.pgm"))
        path = Path(folder, f"{name}.yaml")
        path.write_text(
            f"image: {name}.pgm\nresolution: {CELL}\norigin: [{-2 * CELL}, {-2 * CELL}, 0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
        )
        return str(path)


def team_in(plan, folder, models, starts, goals, **keys):
    """A scenario whose optimum is `goals`."""
    goals = np.array(goals, dtype=float)
    intruders = goals + 0.3 * (goals - goals.mean(axis=0))
    unknown = [{"center": [x, y], "radius": r, "known": False} for x, y, r in plan.discs]
    keys = {"map": {"file": plan.write(folder)}, "obstacles": unknown, **keys}
    return campaigns.team(models, starts, intruders, **keys)


def furnished(models, seed, count=3):
    """Return a plan of three or four rooms, with a chair and boxes, and starts and goals in it.

    For robots that are larger than a Waffle, the floor is larger in proportion.
    """
    random, radius = np.random.RandomState(seed), radii(models, count)
    scale = max(1.0, math.ceil(10 * radius.max() / 0.24) / 10)
    length, width = (CELL * round(scale * side / CELL) for side in (6.0, 4.5))

    def cells(low, high):
        return CELL * random.randint(round(low / CELL), round(high / CELL) + 1)

    def with_door(low, high):
        opening = CELL * math.ceil((2 * radius.max() + random.uniform(0.13, 0.5)) / CELL)
        door = cells(low, high - opening)
        return [(a, b) for a, b in ((low, door), (door + opening, high)) if b - a > CELL / 2]

    plan, x, y = (
        Plan((length, width)),
        cells(2.3 * scale, 3.6 * scale),
        cells(1.7 * scale, 2.7 * scale),
    )
    plan.walls += [
        (x, a, x + WALL, b) for a, b in with_door(0.0, y) + with_door(y, width)[: 1 + seed % 2]
    ]
    plan.walls += [(a, y, b, y + WALL) for a, b in with_door(x, length)]
    if seed % 3:
        plan.walls += [(a, y, b, y + WALL) for a, b in with_door(0.0, x)]
    chair = random.uniform(0.5, [length - 0.5, width - 0.5]) @ [1, 1j]
    legs = chair + 0.28 * np.exp(1j * (random.uniform(0, 2) + np.arange(4) * math.pi / 2))
    plan.discs += [(float(leg.real), float(leg.imag), 0.015) for leg in legs]
    plan.discs += [
        tuple(random.uniform([0, 0, 0.1], [length, width, 0.3]).tolist()) for _ in range(3)
    ]

    def places():
        found = []
        while len(found) < count:
            place, mine = random.uniform(0, plan.size), radius[len(found)]
            apart = all(math.dist(place, other) > 2 * radius.max() + 0.2 for other in found)
            found += [place] * bool(apart and plan.distance(place) > mine + SPARE + 0.03)
        return np.array(found)

    return plan, np.column_stack((places(), random.uniform(-3, 3, count))), places()


def clearance(plan, radius, path):
    """The least gap from a footprint to the room, and to a teammate, over positions (T, N, 2)."""
    return (plan.distance(path) - radius).min(), campaigns.least_clearance({}, radius, path)


def solve(models, seed, folder, **keys):
    """Run a furnished room. Return whether it can be solved, the outcome, and the clearances."""
    (plan, starts, goals), radius = furnished(models, seed), radii(models, 3)
    document = team_in(plan, folder, models, starts, goals, seed=seed, **keys)
    outcome = campaigns.drive(document, stale=0.1, stay=1.0)
    solvable = all(map(plan.connects, starts, goals, radius))
    return solvable, outcome, clearance(plan, radius, outcome.path)


def aisle(seed, radius=None, count=3):
    """Return a plan, a model, starts and goals: robots in any order along an aisle, and out of it.

    For Burgers it is 0.7 m wide, where two abreast need 0.61 m. Other robots get it in proportion.
    """
    random, scale = np.random.RandomState(seed), (radius or 0.124) / 0.124
    model = {"model": "burger"}
    if radius:
        model = {**campaigns.drawn_robots(2 * seed)[0], "radius": radius}
    width = CELL * math.ceil(0.7 / 0.606 * (4 * 0.124 * scale + 0.11) / CELL - 0.01)
    length = CELL * round(6.0 * scale / CELL)

    def places():
        while True:
            along = random.uniform(0.1, 0.9, count) * length
            if np.diff(np.sort(along)).min() > 0.5 * scale:
                return np.column_stack(
                    (along, width / 2 + scale * random.uniform(-0.08, 0.08, count))
                )

    starts = np.column_stack((places(), random.uniform(-3, 3, count)))
    return Plan((length, width)), [model], starts, places()


def solve_aisle(seed, folder, radius=None):
    """Run an aisle, and return the outcome and the clearances."""
    plan, models, starts, goals = aisle(seed, radius)
    outcome = campaigns.drive(team_in(plan, folder, models, starts, goals, seed=seed), 0.1, 1.0)
    return outcome, clearance(plan, radii(models, 3), outcome.path)


def solve_door(seed, folder, count=20, both_ways=True):
    """Run Burgers through a door of 0.8 m, and return the outcome and the clearances."""
    random = np.random.RandomState(seed)
    plan = Plan((10.8, 4.3), [(5.35, 0, 5.45, 1.75), (5.35, 2.55, 5.45, 4.3)])
    marks = np.array([(0.6 + 0.7 * (i // 5), 0.6 + 0.7 * (i % 5)) for i in range(max(20, count))])
    sides = np.arange(count) % 2 * both_ways

    def places(side):
        drawn = marks[random.permutation(len(marks))[:count]]
        return np.column_stack((np.where(side, 10.8 - drawn[:, 0], drawn[:, 0]), drawn[:, 1]))

    starts = np.column_stack((places(sides), random.uniform(-3, 3, count)))
    keys = {
        "graph": {"type": "random_regular", "degree": 4},
        "problem": {"type": "surveillance", "gamma1": 1, "gamma2": 0.01},
        "map": {"file": plan.write(folder)},
    }
    document = campaigns.team("burger", starts, places(1 - sides), seed=seed, duration=500, **keys)
    outcome = campaigns.drive(document, stay=0.1)
    return outcome, clearance(plan, radii("burger", count), outcome.path)


def drifting(seed):
    """Events that make odometry 10 % long on some of a room's robots, and short on the others."""
    shares = [0.1 * (-1) ** (robot + seed // 4) for robot in range(3)]
    return [
        {"at": 0, "fault": f"r{robot}", "kind": "drift", "amount": share}
        for robot, share in enumerate(shares)
    ]


def walker(models, seed):
    """One robot drives along x, and a person crosses its way at 1 m/s at about the wrong time."""
    random = np.random.RandomState(seed)
    meeting, angle = random.uniform(4.0, 7.0), random.uniform(0.25, 0.75) * math.pi
    speed = {"burger": 0.2, "waffle": 0.25, "turtlebot4": 0.3}[models]
    place = speed * meeting + random.uniform(-0.2, 0.5)
    ends = [place + side * 3 * np.exp(1j * angle * (-1) ** seed) for side in (-1, 1)]
    rows = [
        [meeting + t, float(end.real), float(end.imag)]
        for t, end in zip((-3, 3), ends, strict=True)
    ]
    person = {"radius": 0.25, "known": False, "waypoints": rows}
    return campaigns.team(models, [[0, 0, 0]], [[3, 0]], seed=seed, obstacles=[person])


def speed_toward_at_contact(document, path, rate=20):
    """The lone robot's speed toward the person when they first touch, or None if they never do."""
    person, robot = document["obstacles"][0], document["robots"][0]
    rows, times = np.array(person["waypoints"]), np.arange(len(path)) / rate
    offset = (
        np.column_stack([np.interp(times, rows[:, 0], rows[:, i]) for i in (1, 2)]) - path[:, 0]
    )
    apart = np.linalg.norm(offset, axis=1)
    touching = apart < person["radius"] + campaigns.RADIUS[robot["plant"]["model"]]
    if not touching.any():
        return None
    at = touching.argmax()
    return float(rate * (path[at, 0] - path[at - 1, 0]) @ offset[at] / apart[at])

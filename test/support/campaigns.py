"""Seeded scenarios of ground robots and their measurement, for tests and benchmarks."""

import math
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np

from atf_ros.results.evaluation import Evaluator
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.inbox import TeamInbox
from atf_ros.sim.run import make_engine
from support.oracle import optimum

#: From the vendors' descriptions, in m.
RADIUS = {"burger": 0.124, "waffle": 0.238, "turtlebot4": 0.175}
TEAMS = (*RADIUS, "mixed")


def plants(models):
    """The plants that robots take in turn: of one model, of a `mixed` team, or those listed."""
    cycle = list(RADIUS) if models == "mixed" else [models] if isinstance(models, str) else models
    return [{"model": each} if isinstance(each, str) else each for each in cycle]


def radii(models, count):
    cycle = [each.get("radius") or RADIUS[each["model"]] for each in plants(models)]
    return np.resize(cycle, count)


def drawn_robots(seed):
    """Three labs' robots: alike for an even seed, and else unlike, at times with a TurtleBot."""
    random = np.random.RandomState([seed, 1])
    drawn = [
        {
            "model": str(random.choice(["differential", "holonomic"])),
            "radius": round(random.uniform(0.1, 0.5), 3),
            "top_speed": round(random.uniform(0.1, 2.0), 2),
            "acceleration": round(random.uniform(0.5, 3.0), 2),
        }
        for _ in range(3)
    ]
    if seed % 4 == 3:
        drawn[seed % 3] = {"model": str(random.choice(list(RADIUS)))}
    return drawn if seed % 2 else drawn[:1]


def team(models, starts, intruders, lag=0.1, noise=0.001, **keys):
    """A scenario of these `plants`."""
    cycle = plants(models)
    robots = [
        {
            "name": f"r{i}",
            "start": [float(value) for value in start],
            "intruder": [float(value) for value in intruder],
            "plant": dict(cycle[i % len(cycle)]),
        }
        for i, (start, intruder) in enumerate(zip(starts, intruders, strict=True))
    ]
    return {
        "format": 1,
        "duration": 300,
        "graph": {"type": "ring" if len(robots) > 2 else "path"},
        "problem": {"type": "surveillance", "gamma1": 1, "gamma2": 0.3},
        "plant": {"lag": lag, "noise": noise},
        "robots": robots,
        **keys,
    }


def scattered(random, count, half_side, spacing):
    points = []
    while len(points) < count:
        point = random.uniform(-half_side, half_side, 2)
        if all(math.dist(point, other) > spacing for other in points):
            points.append(point)
    return np.array(points)


def room(models, seed, **keys):
    """Five robots and intruders anywhere in a room of 5 m, with space for all at the optimum."""
    random = np.random.RandomState(seed)
    starts = np.column_stack((scattered(random, 5, 2.1, 0.6), random.uniform(-math.pi, math.pi, 5)))
    arena = {"x": [-2.5, 2.5], "y": [-2.5, 2.5]}
    return team(models, starts, scattered(random, 5, 2.1, 0.9), seed=seed, arena=arena, **keys)


def swap(models, count, seed, **keys):
    """Robots on a circle face its centre, and each has its goal opposite.

    Seed 0 is exactly symmetric, with no noise. Other seeds disturb the starts.
    """
    random = np.random.RandomState(seed)
    angles = 2 * math.pi * np.arange(count) / count
    ring = (1.0 + count / 12) * np.column_stack((np.cos(angles), np.sin(angles)))
    starts = np.column_stack((ring, angles + math.pi))
    if seed:
        starts += random.uniform(-1, 1, starts.shape) * [0.1, 0.1, math.pi]
    # Cohesion draws each goal in from its intruder by γ₁/(γ₁ + γ₂).
    return team(models, starts, -1.3 * ring, noise=0.001 if seed else 0.0, seed=seed, **keys)


@dataclass
class Outcome:
    status: str
    time: float  # s, of the verdict
    error: float  # m, the furthest from its optimum that any robot is, from the verdict on
    clearance: float  # m, the least ever between a footprint and anything else
    fidget: float  # m or rad, the most that any robot moves or turns after the verdict
    path: np.ndarray  # (instants, N, 2)
    alarms: list  # the faults and the doubts of a lidar, in the order in which they came


def least_clearance(document, radius, path):
    """The least space around any footprint, over positions (instants, N, 2)."""
    first, second = np.triu_indices(len(radius), 1)
    apart = np.linalg.norm(path[:, first] - path[:, second], axis=2)
    spaces = [apart - radius[first] - radius[second]]
    for disc in document.get("obstacles", []):
        if "waypoints" not in disc:
            spaces.append(np.linalg.norm(path - disc["center"], axis=2) - disc["radius"] - radius)
    for axis, key in enumerate("xy" if "arena" in document else ""):
        low, high = document["arena"][key]
        spaces.append(np.minimum(path[..., axis] - low, high - path[..., axis]) - radius)
    return min(space.min(initial=math.inf) for space in spaces)


def late_teammates(seconds):
    """Delay the controllers' messages, and not the estimates. They take one step anyway."""
    make = TeamInbox.__init__

    def make_late(self, scenario, robot):
        network = replace(scenario.network, delay=scenario.network.delay + max(seconds - 0.025, 0))
        make(self, replace(scenario, network=network), robot)

    return mock.patch.object(TeamInbox, "__init__", make_late)


def alarms_of(state):
    return [*state.faults.values(), *(why for why in state.holding.values() if "unreliable" in why)]


def drive(document, stale=0.0, stay=5.0):
    """Run to the verdict and `stay` seconds more, with teammates seen `stale` seconds late."""
    scenario = load_scenario(document)
    engine = make_engine(scenario)
    evaluator = Evaluator(scenario, engine.costs)
    states, status = [engine.state()], None

    def advance(seconds):
        for _ in range(round(seconds * scenario.rate)):
            engine.advance_to(states[-1].time + 1 / scenario.rate)
            states.append(engine.state())

    with late_teammates(stale):
        while status is None:
            evaluator.observe(states[-1])
            status = evaluator.verdict(more_to_come=not engine.timeline.finished)
            if status is None and states[-1].time >= scenario.duration:
                status = evaluator.final_status()
            verdict_at = len(states) - 1
            advance(0.5 if status is None else stay)
    path = np.array([state.x for state in states])
    poses = np.array([np.column_stack((s.x, s.heading)) for s in states[verdict_at:]])
    goals = np.array(list(optimum(document).values()))
    return Outcome(
        status,
        states[verdict_at].time,
        np.linalg.norm(path[verdict_at:] - goals, axis=2).max(),
        least_clearance(document, scenario.fleet.column("radius"), path),
        np.abs(np.diff(poses, axis=0)).sum(axis=0).max(),
        path,
        list(dict.fromkeys(why for state in states for why in alarms_of(state))),
    )


ARENA = {"x": [-2, 2], "y": [-2, 2]}
#: Intruders, and a workspace, for which the optimum is out of reach.
OUT_OF_REACH = {
    "beyond a wall": ([[3.5, 0.5], [-1, 1], [1, -1]], {"arena": ARENA}),
    "beyond a corner": ([[3.5, 3.5], [-1, 1], [1, -1]], {"arena": ARENA}),
    "amid an obstacle": (
        [[0, 0], [-1.5, 1.5], [1.5, -1.5]],
        {"obstacles": [{"center": [0, 0], "radius": 0.4}]},
    ),
    "on an obstacle by a wall": (
        [[0, 1.9], [-1.5, 0], [1.5, -1]],
        {"arena": ARENA, "obstacles": [{"center": [0, 1.4], "radius": 0.4}]},
    ),
    "shared by all": ([[0.5, 0.5]] * 3, {}),
}


def out_of_reach(models, case, seed, **keys):
    """Three robots start along the south of the room, and not all can reach their goals."""
    intruders, workspace = OUT_OF_REACH[case]
    headings = np.random.RandomState(seed).uniform(-math.pi, math.pi, 3)
    starts = np.column_stack(([-1, 0, 1], [-1.5] * 3, headings))
    return team(models, starts, intruders, seed=seed, **workspace, **keys)

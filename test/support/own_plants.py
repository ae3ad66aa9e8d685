"""Plants of the user's that fly, or have a heading, and teams of them."""

import numpy as np

from atf_ros import Plant, Problem

ALOFT = np.array([[2.0, 0, 1], [2, 0, 3], [-1, 3, 2]])
GOAL = np.array([0.0, 0, 1])
TAKE_OFF = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])


class Drone(Plant):
    """The state is a position and a velocity, with as many coordinates as the input."""

    def dynamics(self, x, u):
        position, velocity = np.split(x, 2)
        return np.r_[velocity, 36 * (u - position) - 12 * velocity]

    def steady_state(self, u):
        return np.r_[u, 0 * u]


class Unicycle(Plant):
    """The paper's: the state is x, y and a heading, which ends wherever it ends."""

    def __init__(self, gain=2.0):
        self.gain = gain

    def dynamics(self, x, u):
        lead = u[:2] - x[:2]
        off = np.angle(complex(*lead) * np.exp(-1j * x[2]))
        speed = self.gain * np.hypot(*lead) * np.cos(off)
        turn = self.gain * (np.cos(off) + 1) * np.sin(off) + self.gain * off
        return np.array([speed * np.cos(x[2]), speed * np.sin(x[2]), turn])

    def steady_state(self, u):
        return np.r_[u[:2], np.nan]


class Homing(Problem):
    """It has no intruders. Each position is drawn to a `home`, and the mean height to 1."""

    robot_data = {"home": None}

    def phi(self, x, robot):
        return x[len(robot.home) - 1 : len(robot.home)]

    def cost(self, x, sigma, robot):
        return np.sum((x[: len(robot.home)] - robot.home) ** 2) + (sigma[0] - 1) ** 2


def drones(size=3, **changes):
    """Three `Drone`s on the quadratic problem, in `size` dimensions."""
    robots = [
        {"name": f"d{i}", "start": [*at, *0 * at], "reference": [*at], "intruder": [*intruder]}
        for i, (at, intruder) in enumerate(zip(TAKE_OFF[:, :size], ALOFT[:, :size], strict=True))
    ]
    return {
        "problem": {"type": "quadratic", "goal": GOAL[:size].tolist()},
        "plant": {"model": f"{__file__}:Drone"},
        "robots": robots,
        "rate": 10,
        "duration": 2,
        **changes,
    }


def unicycles(**changes):
    """The same team in the plane, of `Unicycle`s that start with headings 1, 2 and 3."""
    team = drones(2, plant={"model": f"{__file__}:Unicycle"}, duration=120)
    for heading, robot in enumerate(team["robots"], start=1):
        robot["start"] = [*robot["reference"], heading]
    return {**team, **changes}


def homing(team):
    """Give a team the problem `Homing`, with its intruders for homes."""
    for robot in team["robots"]:
        robot["data"] = {"home": robot.pop("intruder")}
    return {**team, "problem": {"type": f"{__file__}:Homing"}}


def optimum(size=3):
    """That of the quadratic problem, in closed form."""
    return (ALOFT - (ALOFT.mean(axis=0) - GOAL) / 2)[:, :size]

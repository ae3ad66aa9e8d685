"""The surveillance cost on flat ground, fed by a sensor, or with σ kept inside a disc."""

import numpy as np

from atf_ros import Problem
from atf_ros.problems.surveillance import Surveillance


class Sensed(Problem):
    robot_data = {"intruder": None, "beta": 1.0, "offset": None}
    vectorized = True

    def __init__(self, gamma2):
        self.gamma2 = gamma2

    def sense(self, x, robot):
        return {"offset": x - robot.intruder}

    def gradients(self, x, sigma, robot):
        return 2 * robot.offset + 2 * self.gamma2 * (x - sigma), 2 * self.gamma2 * (sigma - x)

    def phi(self, x, robot):
        return robot.beta[:, None] * x

    def phi_jacobian(self, x, robot):
        return robot.beta[:, None, None] * np.eye(2)


class InDisc(Surveillance):
    def __init__(self, gamma2, centre, radius):
        super().__init__(gamma2=gamma2)
        self.centre, self.radius = np.array(centre), radius

    def aggregate_constraints(self, sigma, robot):
        return ((sigma - self.centre) ** 2).sum(axis=1, keepdims=True) - self.radius**2

"""Quadrotors surround a moving target: atf up examples/quadrotors.yaml --view

This is a simulation. Nothing here keeps drones apart, and no real one has flown it.
"""

import numpy as np

from atf_ros import Plant, Problem


class Quadrotor(Plant):
    """A quadrotor under its own position controller, taken for a damped point mass.

    The state is the position and the velocity, in m and m/s. The input is the position setpoint.
    """

    def __init__(self, stiffness=6.5, damping=4.0, top_acceleration=5.0):
        self.stiffness, self.damping, self.top = stiffness, damping, top_acceleration

    def dynamics(self, x, u):
        acceleration = self.stiffness * (u - x[:3]) - self.damping * x[3:]
        return np.append(x[3:], np.clip(acceleration, -self.top, self.top))

    def steady_state(self, u):
        return np.append(u, np.zeros(3))

    def steady_state_jacobian(self, u):
        return np.eye(6, 3)


class Surround(Problem):
    """Fly on a ring of `radius`, at a `height` above the target, with the bearings in balance.

    No drone is given a place on the ring. The aggregate is the mean of (cos θ, sin θ) and of half
    (cos 2θ, sin 2θ), for bearings θ from the target. Four drones make it zero only as a square.
    """

    robot_data = {"intruder": None}  # the target, which waypoints and /NAME/atf/target move
    vectorized = True

    def __init__(self, radius, height):
        self.radius, self.height = radius, height

    def phi(self, x, robot):
        _, angle, _ = cylindrical(x, robot)
        return np.c_[np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]

    def cost(self, x, sigma, robot):
        distance, _, up = cylindrical(x, robot)
        off_ring = (distance - self.radius) ** 2 + (up - self.height) ** 2
        return off_ring + self.radius**2 * (sigma**2).sum(axis=1)

    # The next two are optional, and spare the processor.
    def gradients(self, x, sigma, robot):
        distance, angle, up = cylindrical(x, robot)
        out, by_state = distance - self.radius, np.zeros_like(x)
        by_state[:, :3] = 2 * np.c_[out * np.cos(angle), out * np.sin(angle), up - self.height]
        return by_state, 2 * self.radius**2 * sigma

    def phi_jacobian(self, x, robot):
        distance, angle, _ = cylindrical(x, robot)
        by_angle = np.c_[-np.sin(angle), np.cos(angle), -np.sin(2 * angle), np.cos(2 * angle)]
        turning = np.zeros_like(x)
        turning[:, :2] = by_angle[:, :2] / distance[:, None]
        return by_angle[:, :, None] * turning[:, None]


def cylindrical(x, robot):
    """Return each drone's level distance, bearing and height from the target."""
    east, north, up = (x[:, :3] - robot.intruder).T
    return np.hypot(east, north), np.arctan2(north, east), up

"""Cars share a night's charging, under true constraints: atf up examples/ev_charging.yaml"""

import numpy as np

from atf_ros import Plant, Problem


class Charger(Plant):
    """The state is the day's plan, in kW for each hour. It follows the input with a short lag."""

    def dynamics(self, x, u):
        return 5.0 * (u - x)

    def steady_state(self, u):
        return u

    def steady_state_jacobian(self, u):
        return np.eye(len(u))


class Charging(Problem):
    """Each car pays a price that rises with the load, and wears its battery by charging fast.

    The load is the `base` demand plus σ, the cars' mean rate. A car must take `need` kWh in all,
    at a rate from 0 to `top_rate`.
    """

    robot_data = {"need": None}
    vectorized = True

    def __init__(self, base, top_rate=3.3, price=0.15, wear=0.05):
        self.base, self.top_rate, self.price, self.wear = np.array(base), top_rate, price, wear

    def cost(self, x, sigma, robot):
        return ((self.price * (self.base + sigma) + self.wear * x) * x).sum(axis=1)

    def gradients(self, x, sigma, robot):
        return self.price * (self.base + sigma) + 2 * self.wear * x, self.price * x

    def project(self, u, robot):
        """The nearest plan is u less some level, clipped. Find the level that meets the need."""
        if not ((robot.need >= 0) & (robot.need <= self.top_rate * u.shape[1])).all():
            raise ValueError("a car's need is negative, or more than a whole day at top_rate")
        # The total is linear in the level between these corners, and rises as the level falls.
        corners = np.sort(np.hstack((u, u - self.top_rate)))[:, ::-1]
        totals = np.clip(u[:, None, :] - corners[:, :, None], 0, self.top_rate).sum(axis=2)
        levels = [np.interp(*car) for car in zip(robot.need, totals, corners, strict=True)]
        return np.clip(u - np.array(levels)[:, None], 0, self.top_rate)

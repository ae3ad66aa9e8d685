"""Stable linear plants of different orders share a load.

python examples/load_sharing.py builds the team in Python; load_sharing.yaml is the same as a file.
"""

import numpy as np

from atf_ros import Plant, Problem, simulate


class Linear(Plant):
    """x' = A x + B u, which settles at h(u) = -A⁻¹ B u."""

    def __init__(self, a, b):
        self.a, self.b = np.array(a), np.array(b)
        self.gain = -np.linalg.solve(self.a, self.b)

    def dynamics(self, x, u):
        return self.a @ x + self.b @ u

    def steady_state(self, u):
        return self.gain @ u

    def steady_state_jacobian(self, u):
        return self.gain


class LoadSharing(Problem):
    """Keep every state small, while the mean output, each plant's first state, nears a demand."""

    robot_data = {"price": 1.0}

    def __init__(self, demand, penalty=2.0):
        self.demand, self.penalty = demand, penalty

    def phi(self, x, robot):
        return x[:1]

    def cost(self, x, sigma, robot):
        return robot.price * x @ x + self.penalty * (sigma[0] - self.demand) ** 2

    def gradients(self, x, sigma, robot):
        return 2 * robot.price * x, 2 * self.penalty * (sigma - self.demand)


def main():
    plants = [
        Linear(a=[[-4]], b=[[4]]),
        Linear(a=[[0, 1], [-9, -6]], b=[[0], [10]]),
        Linear(a=[[-3, 2, 2], [0, -4, 0], [0, 0, -5]], b=[[0, 0], [4, 0], [0, 6]]),
    ]
    team = {
        "rate": 10,
        "duration": 200,
        "graph": {"type": "path"},
        "robots": [
            {"name": "battery", "start": [0], "reference": [0], "data": {"price": 2}},
            {"name": "turbine", "start": [0, 0], "reference": [0]},
            {"name": "boiler", "start": [0, 0, 0], "reference": [0, 0]},
        ],
    }
    result = simulate(team, problem=LoadSharing(demand=5), plants=plants)
    print(f"{result.status} after {result.time[-1]:.0f} s, mean output {result.sigma[-1, 0]:.4f}")
    for name, state in zip(result.names, result.x[-1], strict=True):
        print(f"  {name} gives {state[0]:.4f}")
    return result


if __name__ == "__main__":
    main()

"""Measured gradients and no cost function: python examples/source_seeking.py

Each robot climbs a signal that it knows only through its own sensor, and stays near the team.
"""

import numpy as np

from atf_ros import Problem, simulate


def read_slope_sensor(position):
    """Stands for hardware: the slope of a signal, -sqrt(4 + distance²), that peaks at (6, 4)."""
    towards = np.array([6.0, 4.0]) - position
    return towards / np.sqrt(4.0 + towards @ towards)


class SourceSeeking(Problem):
    robot_data = {"slot": None}

    def gradients(self, x, sigma, robot):
        stretch = 0.3 * (x - sigma - robot.slot)
        return stretch - read_slope_sensor(x), -stretch


def main():
    slots = [[1.0, 0.0], [-1.0, 1.0], [0.0, -1.0]]
    robots = [
        {"name": f"r{i + 1}", "start": slot, "data": {"slot": slot}} for i, slot in enumerate(slots)
    ]
    result = simulate({"robots": robots}, problem=SourceSeeking())
    print(f"{result.status} after {result.time[-1]:.0f} s, around {result.sigma[-1].round(3)}")
    return result


if __name__ == "__main__":
    main()

"""A cost that is fed by a sensor: atf sim examples/source_seeking.yaml, or atf up.

Each robot climbs a signal that it knows only through its own sensor, and stays near the team.
"""

from pathlib import Path

import numpy as np

from atf_ros import Problem, simulate


class SourceSeeking(Problem):
    robot_data = {"slot": None, "slope": None}

    def __init__(self, source=(6.0, 4.0)):
        self.source = np.array(source)

    def gradients(self, x, sigma, robot):
        stretch = 0.3 * (x - sigma - robot.slot)
        return stretch - robot.slope, -stretch

    def sense(self, x, robot):
        """The simulated world: the slope of the signal -sqrt(4 + distance to source²)."""
        towards = self.source - x
        return {"slope": towards / np.sqrt(4.0 + towards @ towards)}


def main():
    result = simulate(Path(__file__).with_suffix(".yaml"))
    print(f"{result.status} after {result.time[-1]:.0f} s, around {result.sigma[-1].round(3)}")
    return result


if __name__ == "__main__":
    main()

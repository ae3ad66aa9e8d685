"""Runs the real atf robot, bound for a goal 50 m along x, against a stand-in base."""

from pathlib import Path

from support.live import ATF, until, write_scenario

PROBLEM = """
import time
from pathlib import Path
from atf_ros import Problem

class Far(Problem):
    def gradients(self, x, sigma, robot):
        while Path("hang").exists():
            time.sleep(0.01)
        if Path("raise").exists():
            raise RuntimeError("the sensor is unplugged")
        return (x - [50.0, 0.0]) * (float("nan") if Path("nan").exists() else 1.0), 0.0 * sigma
"""


def scenario(arena=None, **keys):
    Path("far.py").write_text(PROBLEM)
    robots = [{"name": "tb", "start": [0, 0, 0], **keys}]
    team = {"problem": {"type": "far.py:Far"}, "plant": {"model": "burger"}, "robots": robots}
    return write_scenario({**team, "arena": arena} if arena else team)


def set_off(start, base, *words, **keys):
    robot = start(*ATF, "robot", scenario(**keys), "tb", "--go", *words)
    until(lambda: base.speeds[0] > 0.1, 60, lambda: robot.err)
    return robot


def stopped_at(base):
    """Wait for the base to stop, and return when the zero reached it."""
    until(lambda: not base.moving, 10)
    last_move = max(number for number, (_, v, w) in enumerate(base.commands) if v or w)
    return base.commands[last_move + 1][0]

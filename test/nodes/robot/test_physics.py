"""Real atf robot processes on physics that we did not write, judged by its own contacts."""

import pytest

from support import rooms
from support.browser import require
from support.live import ATF, until, write_scenario

pytestmark = pytest.mark.slow

WALLS = [(-0.1, -0.1, 4.1, 0), (-0.1, 2.6, 4.1, 2.7), (-0.1, 0, 0, 2.6), (4, 0, 4.1, 2.6)]
SCREEN, BOXES = (1.95, 0, 2.05, 0.9), [(1.1, 1.6, 1.4, 2.0), (2.9, 0.55, 3.15, 0.85)]
CHAIR = [(x, y, 0.018) for x in (2.6, 3.0) for y in (1.9, 2.3)]
STARTS, GOALS = {"r0": (0.5, 1.85, 2.5), "r1": (3.6, 0.7, 0.0)}, [[3.5, 1.5], [0.6, 0.6]]


def set_off(start, probe, folder, **own):
    require("mujoco")
    from support.physics import World

    plan = rooms.Plan((4.0, 2.6), [SCREEN])
    team = rooms.team_in(plan, folder, "burger", list(STARTS.values()), GOALS, lag=0, noise=0)
    for robot in team["robots"]:
        robot.update(own)
    world = World(probe.node, STARTS, [*WALLS, SCREEN, *BOXES], CHAIR)
    return world, [start(*ATF, "robot", write_scenario(team), name, "--go") for name in STARTS]


def test_two_robots_cross_a_furnished_room_and_touch_nothing(start, probe, tmp_path):
    world, robots = set_off(start, probe, tmp_path)

    def errors():
        bodies = world.robots.values()
        return [abs(body.place - complex(*goal)) for body, goal in zip(bodies, GOALS, strict=True)]

    until(lambda: world.touched or max(errors()) < 0.1, 120, lambda: f"{errors()} {robots[0].err}")
    assert not world.touched
    assert not any(word in robot.err for robot in robots for word in ("fault:", "unreliable"))


def test_without_their_lidars_they_do_touch_something(start, probe, tmp_path):
    world, _ = set_off(start, probe, tmp_path, scan="none")
    until(lambda: world.touched, 60)
    assert any(name.startswith("box") for pair in world.touched for name in pair)

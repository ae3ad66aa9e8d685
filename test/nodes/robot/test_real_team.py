"""atf robot, go, stop and monitor, against stand-ins for a mixed team of real bases."""

import itertools
import json
import signal
import time
from pathlib import Path

import pytest

from support.live import ATF, until, write_scenario
from support.oracle import optimum

ROBOTS = [
    {"name": "burger", "start": [0, 0, 0.3], "intruder": [0.9, 0.2]},
    {
        "name": "waffle",
        "start": [0, 1.2, -0.4],
        "intruder": [0.9, 1.6],
        "plant": {"model": "waffle"},
        "pose": {"source": "mocap", "topic": "/motive/waffle", "up": "y"},
    },
    {
        "name": "jazzy4",
        "start": [0, -1.2, 0],
        "intruder": [1.2, -1.4],
        "plant": {"model": "turtlebot4"},
        "pose": {"source": "amcl"},
    },
    {
        "name": "humble4",
        "start": [-1, 0, 2.5],
        "intruder": [-2.1, 0.3],
        "plant": {"model": "turtlebot4"},
    },
]
TEAM = {"plant": {"model": "burger"}, "problem": {"gamma2": 0.2}, "robots": ROBOTS}


def set_out(node):
    from support import stand_ins as real

    burger, waffle, jazzy4, humble4 = ((node, robot["name"], robot["start"]) for robot in ROBOTS)
    bases = {
        "burger": real.Burger(*burger, clock_offset=5 * real.MONTH),
        "waffle": real.Waffle(*waffle, stamped=True),
        "jazzy4": real.Create3(*jazzy4, True, 3 * real.MONTH, odometry_qos=real.LATCHED),
        "humble4": real.Create3(*humble4, clock_offset=-7 * real.MONTH),
    }
    # Either odometry alone would leave its robot far from the optimum.
    bases["waffle"].odometry_scale, bases["jazzy4"].odometry_scale = 0.5, 0.93
    real.MotionCapture(node, bases["waffle"], "/motive/waffle", up="y")
    real.Amcl(node, bases["jazzy4"], "jazzy4")
    return bases


@pytest.mark.slow
def test_a_mixed_team_waits_goes_stops_and_settles_within_5_cm(start, probe):
    bases, scenario, gaps = set_out(probe.node), write_scenario(TEAM), []
    pairs = list(itertools.combinations(bases.values(), 2))
    probe.node.create_timer(
        0.05, lambda: gaps.extend(abs(a.place - b.place) - a.radius - b.radius for a, b in pairs)
    )
    monitor = start(*ATF, "monitor", scenario, "--out", "run", "--json")
    robots = [start(*ATF, "robot", scenario, name) for name in bases]
    stop = start(*ATF, "stop", "--armed")
    until(lambda: all(len(base.commands) > 20 for base in bases.values()), 60)
    monitor.says("active 4 of 4")
    assert not any(v or w for base in bases.values() for _, v, w in base.commands)

    go = start(*ATF, "go")
    until(lambda: all(any(v for _, v, _ in base.commands) for base in bases.values()))
    assert go.wait(20) == 0
    assert [line.split(":")[0] for line in go.out.splitlines()] == sorted(bases)

    assert stop.poll() is None
    stop.stdin.write(b"\n")
    stop.stdin.flush()
    assert stop.wait(20) == 0
    assert stop.out.splitlines() == [f"{name}: halted" for name in sorted(bases)]
    assert not any(base.moving for base in bases.values())
    goals = {name: complex(*goal) for name, goal in optimum(TEAM).items()}
    assert max(abs(base.place - goals[name]) for name, base in bases.items()) > 0.1

    assert start(*ATF, "go", scenario).wait(20) == 0

    def rested_for_three_seconds():
        moves = [at for base in bases.values() for at, v, w in base.commands if v or w]
        return time.monotonic() - max(moves) > 3

    until(rested_for_three_seconds, 60)
    assert all(abs(base.place - goals[name]) < 0.05 for name, base in bases.items())
    assert min(gaps) > 0
    for base in bases.values():
        assert all(
            0 <= v <= base.wheel_limit - abs(w) * base.track / 2 for _, v, w in base.commands
        )

    monitor.send_signal(signal.SIGINT)
    summary = monitor.summary()
    assert summary["status"] == "converged"
    assert summary == json.loads(Path("run/summary.json").read_text())

    robots[0].terminate()
    assert robots[0].wait(10) == 0
    stop = start(*ATF, "stop")
    assert stop.wait(20) == 1
    assert "burger: NO ANSWER" in stop.out and "waffle: halted" in stop.out

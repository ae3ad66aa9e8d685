"""A dead-man's switch, on a made-up clock."""

import math

import pytest

from atf_ros import simulate
from support.bench import TICK, Bench, team

ALONE = [(0, 0, 0)]


def press(bench, *signals):
    bench.inputs["switch"] = lambda: [bench.robot.switch.on_signal(s, bench.now) for s in signals]


def released():
    bench = Bench(team(ALONE, enable="/deadman"))
    assert bench.run(0.5).reason == "waiting for atf go"
    bench.go()
    assert not bench.run(0.5).moving and "not enabled on /deadman" in bench.reason
    press(bench, True)
    assert bench.run(0.5).moving
    return bench


@pytest.mark.parametrize(
    ("signals", "within", "words"),
    [((False,), TICK, "not held"), ((False, True), TICK, "not held"), ((), 0.4, "silent")],
    ids=["let go", "two publishers disagree", "silent"],
)
def test_it_moves_only_while_the_switch_keeps_saying_yes(signals, within, words):
    bench = released()
    press(bench, *signals)
    assert bench.time_to_stop() <= within and words in bench.reason
    assert bench.time_until(lambda: bench.moving, 1.0) == math.inf
    press(bench, True)
    assert bench.time_until(lambda: bench.moving) <= 0.45


def test_the_switch_does_not_release_a_halted_robot():
    bench = released()
    bench.stop()
    assert not bench.run(1.0).moving


def test_a_simulated_robot_needs_no_switch():
    robot = {"name": "a", "start": [0, 0, 0], "intruder": [2, 0], "enable": "/deadman"}
    result = simulate({"plant": {"model": "burger"}, "duration": 2, "robots": [robot]})
    assert result.x[-1, 0, 0] > 0.1

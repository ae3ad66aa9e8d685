"""atf robot on the user's own plants, which the test provides, on real rclpy and DDS."""

import json
import math
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from atf_ros.nodes.messages.reports import Order, encode
from support.browser import require
from support.cases import ROOT
from support.example_optima import EXAMPLES, off_the_square
from support.live import ATF, until, write_scenario

pytestmark = pytest.mark.slow

TANK = """
from pathlib import Path
import numpy as np
from atf_ros import Law, Plant

class Filling(Law):
    def step(self, agent, dt):
        assert not Path("fail").exists(), "it broke"
        agent.u = agent.u + 0.2 * dt

class Tank(Plant):
    def dynamics(self, x, u):
        return 8 * (self.steady_state(u) - x)

    def steady_state(self, u):
        return np.array([2 * u[0], u[0]])
"""


class Tank:
    """The plant above. `garble` changes the state that it publishes, and None silences it."""

    def __init__(self, probe, name):
        from std_msgs.msg import Float64MultiArray

        self.x, self.garble, self._stepped_at = np.zeros(2), list, time.monotonic()
        self.inputs = probe.collect(Float64MultiArray, f"/{name}/atf/input")
        self._states = probe.node.create_publisher(Float64MultiArray, f"/{name}/state", 10)
        probe.node.create_timer(0.04, self._step)

    @property
    def u(self):
        (u,) = self.inputs[-1].data if self.inputs else [0.0]
        return u

    def next_inputs(self, count=10):
        seen = len(self.inputs)
        until(lambda: len(self.inputs) >= seen + count)
        return {tuple(message.data) for message in self.inputs[seen:]}

    def _step(self):
        elapsed, self._stepped_at = time.monotonic() - self._stepped_at, time.monotonic()
        self.x += (1 - math.exp(-8 * elapsed)) * (np.array([2, 1]) * self.u - self.x)
        if (garble := self.garble) is not None:
            self._states.publish(self._states.msg_type(data=garble(self.x.tolist())))


def tanks(law=None, **intruders):
    """Each level ends at its intruder, less half of how far their mean is above the goal."""
    Path("tank.py").write_text(TANK)
    robots = [
        {"name": name, "start": [0, 0], "reference": [0], "intruder": [level]}
        for name, level in intruders.items()
    ]
    keys = {"problem": {"type": "quadratic", "goal": [1]}, "plant": {"model": "tank.py:Tank"}}
    law = {"type": law} if law else {"alpha1": 0.1}
    return write_scenario({**keys, "law": law, "tolerance": 0.01, "robots": robots})


def test_a_team_is_examined_released_changed_and_recorded(start, probe):
    from std_msgs.msg import Float64

    errors = probe.collect(Float64, "/atf/e_opt")
    a, b, team = Tank(probe, "a"), Tank(probe, "b"), tanks(a=2, b=4)
    robots = [start(*ATF, "robot", team, name) for name in "ab"]
    monitor = start(*ATF, "monitor", team, "--out", "run", "--json")
    doctor = start(*ATF, "doctor", team)
    assert doctor.wait(60) == 0, doctor.out
    assert re.search(r"/a/state, Float64MultiArray of 2, \d+ Hz", doctor.out)
    robots[0].says("has no safety filter")
    assert not a.inputs and not b.inputs

    def reach(*levels):
        until(lambda: np.allclose([a.x[0], b.x[0]], levels, atol=0.02), 60, lambda: (a.x, b.x))

    assert start(*ATF, "go", team, "--timeout", "30").wait(60) == 0
    reach(1, 3)
    assert start(*ATF, "set", team, "problem.goal=[3]", "--timeout", "30").wait(60) == 0
    reach(2, 4)
    errors.clear()
    until(lambda: errors and errors[-1].data < 3e-3, 60)
    monitor.send_signal(signal.SIGINT)
    summary = monitor.summary()
    assert summary["status"] == "converged" and "dead_reckoning" not in summary
    assert summary["robots"]["b"]["position"] == pytest.approx([4, 2], abs=0.01)


def test_the_input_is_held_and_the_cause_named(start, probe):
    from std_msgs.msg import String

    reports = probe.collect(String, "/atf/status")
    orders = probe.node.create_publisher(String, "/atf/command", 10)
    tank, team = Tank(probe, "a"), tanks("tank.py:Filling", a=50)
    robot = start(*ATF, "robot", team, "a", "--go")
    until(lambda: tank.u > 0.1 and reports, 60, lambda: robot.err)

    def is_held_because(words):
        until(lambda: any(words in report.data for report in reports), 30, lambda: words)
        ((held,),) = tank.next_inputs()
        return held

    def goes_on_from(held):
        """Neither from u(0), nor from where u would be had it gone on behind the hold."""
        until(lambda: tank.u > held + 0.05, 60)
        inputs = np.array([message.data[0] for message in tank.inputs])
        assert np.abs(np.diff(inputs[np.argmax(inputs == held) :])).max() < 0.05

    def release(order_id, held):
        """As atf go does, without the seconds that a new process takes to find the robot."""
        until(orders.get_subscription_count)
        orders.publish(String(data=encode(Order("go", order_id, None))))
        goes_on_from(held)

    for words, garble in {
        "none has come for 0.35 s": None,
        "it gives 3 numbers, and this plant needs 2": lambda x: [*x, 0.0],
        "its last reading is not finite": lambda x: [math.nan, x[1]],
    }.items():
        tank.garble = garble
        reports.clear()
        held = is_held_because(f"no state on /a/state: {words}")
        tank.garble = list
        goes_on_from(held)

    assert start(*ATF, "stop", team, "--timeout", "30").wait(60) == 0
    held = is_held_because("waiting for atf go")
    release("first", held)

    Path("fail").touch()
    held = is_held_because("it broke")
    Path("fail").unlink()
    release("second", held)

    robot.end()
    start(*ATF, "robot", team, "a", "--go", "--resume")
    goes_on_from(tank.u)


def test_doctor_names_what_is_wrong_with_each_plant(start, probe):
    from std_msgs.msg import Float32MultiArray

    Tank(probe, "long").garble = lambda x: [*x, 0.0]
    probe.node.create_publisher(Float32MultiArray, "/typed/state", 10)
    doctor = start(*ATF, "doctor", tanks(long=1, typed=2, absent=3))
    assert doctor.wait(60) == 1
    assert "/long/state: it gives 3 numbers, and this plant needs 2" in doctor.out
    assert "/typed/state: the plant's node has it as std_msgs/msg/Float32MultiArray" in doctor.out
    assert "/absent/state: nothing publishes it" in doctor.out
    assert "/absent/atf/input: is the plant's node running" in doctor.out


@pytest.mark.timeout(300)
def test_the_quadrotors_surround_a_moving_target_in_rotorpy(start):
    require("rotorpy")
    team = EXAMPLES / "quadrotors.yaml"
    physics = start(ATF[0], ROOT / "test/support/rotors.py", team)
    for name in ("q1", "q2", "q3", "q4"):
        start(*ATF, "robot", team, name, "--go", "--use-sim-time")

    errors = []

    def has_kept_formation():
        assert physics.poll() is None, physics.err
        for line in physics.out.split("\n")[len(errors) : -1]:
            flown, places, target = json.loads(line)
            errors.append(off_the_square(places, target))
            assert flown < 45, errors[::40]
        time.sleep(0.2)  # Reading the log takes time from the physics.
        return len(errors) > 60 and max(errors[-60:]) < 0.1

    # For 3 s on end, while the target moves. Without the integral term they lag by about 1 m.
    until(has_kept_formation, 240)
    assert errors[0] > 1.0


def test_its_input_changes_only_while_its_switch_is_held(start, probe):
    from std_msgs.msg import Bool

    tank, team = Tank(probe, "a"), tanks("tank.py:Filling", a=2)
    switch, signal_ = probe.node.create_publisher(Bool, "/a/deadman", 10), Bool(data=False)
    probe.node.create_timer(0.05, lambda: switch.publish(signal_))
    robot = start(*ATF, "robot", team, "a", "--go", "--set", "robots.0.enable=deadman")
    robot.says("not enabled on /a/deadman", 60)
    assert not tank.inputs
    signal_.data = True
    until(lambda: tank.u > 0.05)
    signal_.data = False
    until(lambda: len(tank.next_inputs()) == 1)

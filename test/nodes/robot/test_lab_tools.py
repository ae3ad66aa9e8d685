"""The real atf robot beside a joystick, a dead-man's switch and a battery."""

import time

import pytest

from atf_ros.nodes.messages.reports import Order, encode
from support.live import ATF, until
from support.real_robot import scenario, stopped_at

pytestmark = pytest.mark.slow


def until_silent(base):
    until(lambda: base.commands and time.monotonic() - base.commands[-1][0] > 0.5, 60)


def test_a_joystick_drives_a_halted_robot_and_is_the_switch_of_a_released_one(start, probe, base):
    from geometry_msgs.msg import Twist
    from sensor_msgs.msg import Joy
    from std_msgs.msg import String

    joy, buttons = probe.node.create_publisher(Joy, "/joy", 10), [0, 0]
    timer = probe.node.create_timer(0.05, lambda: joy.publish(Joy(buttons=buttons)))
    teleop, nudge = probe.node.create_publisher(Twist, "/tb/cmd_vel", 10), Twist()
    robot = start(*ATF, "robot", scenario(enable="/joy"), "tb")
    orders = probe.node.create_publisher(String, "/atf/command", 10)
    answers = probe.collect(String, "/atf/answer")

    def order(action):
        message = String(data=encode(Order(action, f"id of {action}", None)))
        until(lambda: orders.publish(message) or any(f"id of {action}" in a.data for a in answers))

    until_silent(base)
    nudge.linear.x, heard = 0.15, len(base.commands)
    teleop.publish(nudge)
    until(lambda: base.driven > 0.15)
    assert len(base.commands) == heard + 1

    order("stop")
    stopped_at(base)
    order("go")
    robot.says("not enabled on /joy")
    assert not base.moving
    buttons[1] = 1
    until(lambda: base.speeds[0] > 0.1 and base.driven > 0.3, 30, lambda: robot.err)
    timer.cancel()
    silent_at = time.monotonic()
    assert stopped_at(base) - silent_at < 0.6


def test_a_base_that_listens_anew_is_sent_zeros_again(start, base):
    start(*ATF, "robot", scenario(), "tb")
    until_silent(base)
    base.speeds = 0.1, 0.0
    base.listen(stamped=False)
    until(lambda: not base.moving)


def test_a_low_battery_and_a_missing_switch_show_in_the_doctor_and_the_diagnostics(
    start, probe, base
):
    from diagnostic_msgs.msg import DiagnosticArray
    from sensor_msgs.msg import BatteryState

    battery = probe.node.create_publisher(BatteryState, "/tb/battery_state", 10)
    probe.node.create_timer(0.2, lambda: battery.publish(BatteryState(percentage=22.0)))
    doctor = start(*ATF, "doctor", scenario(enable="deadman"))
    assert doctor.wait(60) == 1
    said = " ".join(doctor.out.split())
    assert "22%: its battery is under 35%" in said and "/tb/deadman: nothing publishes" in said

    arrays = probe.collect(DiagnosticArray, "/diagnostics")
    start(*ATF, "robot", "scenario.json", "tb"), start(*ATF, "monitor", "scenario.json")
    row = until(
        lambda: arrays and "battery is under" in (last := arrays[-1].status[-1]).message and last,
        60,
    )
    assert row.level == row.WARN and {v.key: v.value for v in row.values}["battery"] == "22%"

"""Sends go or stop to a team, and gathers the answers."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from atf_ros.exceptions import AtfError
from atf_ros.nodes.console.census import Census
from atf_ros.nodes.console.roll_call import ANNOUNCEMENT_PERIOD, RESEND_PERIOD, TIMEOUT, RollCall
from atf_ros.nodes.hosting.process import ros_context
from atf_ros.nodes.messages import qos, reports, topics


def give_order(
    action: str,
    robots: Sequence[str] | None,
    timeout: float | None,
    cue: Callable[[], None] | None = None,
) -> tuple[dict[str, reports.Answer], list[str]]:
    """Repeat an order until its robots have answered, or `timeout` seconds have passed.

    With no `robots`, a stop is for everyone, and a go for the only team that runs. A `cue` holds
    the order back until it returns, while DDS finds the robots. Returns the answers by robot, and
    the robots that gave none.
    """
    # A stop for everyone must also reach a team that DDS reveals well after the first.
    call = RollCall(action, robots, thorough=action == "stop" and robots is None and cue is None)
    if timeout is None:
        timeout = TIMEOUT if cue else ANNOUNCEMENT_PERIOD + TIMEOUT

    def on_answer(message: String) -> None:
        call.take_answer(message.data)

    def on_order(message: String) -> None:
        call.take_order(message.data)

    with ros_context([]):
        node, executor = Node(f"atf_{action}_{call.order.id[:6]}"), SingleThreadedExecutor()
        publisher = node.create_publisher(String, topics.COMMAND, qos.RELIABLE)
        node.create_subscription(String, topics.ANSWER, on_answer, qos.FROM_EVERYONE)
        node.create_subscription(String, topics.COMMAND, on_order, qos.RELIABLE)

        def send() -> None:
            publisher.publish(String(data=reports.encode(call.order)))

        executor.add_node(node)
        try:
            if cue is not None:
                cue()
            if action == "go" and robots is None:
                if not (team := _only_team(node, executor, call, timeout)) and not call.overruled:
                    return {}, []
                call.narrow_to_team(team)
            node.create_timer(RESEND_PERIOD, send)
            if cue is not None:
                send()  # The robots are found already, so the first period need not be lost.
            began = time.monotonic()
            while not call.is_over(time.monotonic() - began, timeout):
                executor.spin_once(timeout_sec=RESEND_PERIOD)
        finally:
            executor.shutdown()
            node.destroy_node()
    if call.overruled:
        raise AtfError("atf stop was given at the same time, so atf go gave way")
    return call.answers, call.silent


def _only_team(
    node: Node, executor: SingleThreadedExecutor, call: RollCall, timeout: float
) -> list[str]:
    """Listen, and send nothing: a robot of an earlier release takes any question for a stop."""
    census, began = Census(), time.monotonic()

    def on_report(message: String) -> None:
        census.take_report(message.data)

    statuses = node.create_subscription(String, topics.STATUS, on_report, qos.FROM_EVERYONE)
    while not (call.overruled or census.is_over(time.monotonic() - began, timeout)):
        executor.spin_once(timeout_sec=RESEND_PERIOD)
    node.destroy_subscription(statuses)
    return census.only_team()

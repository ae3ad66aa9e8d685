"""Publishes a controller's cmd_vel, in the type that its base wants."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.poses import write_stamp
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.supervisor import Cause, Standstill

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks  # type: ignore[no-redef]

_TYPES = {"twist": Twist, "stamped": TwistStamped}


class DriveOutput:
    """The cmd_vel publisher. `problem` says why no base is listening, or is None."""

    def __init__(self, node: RobotNode) -> None:
        self._node = node
        self._choice = node.parts.interface.cmd_vel
        self._topic = node.resolve_topic_name(node.parts.interface.cmd_vel_topic or topics.CMD_VEL)
        self._publisher: Any = None
        self._kind = ""
        self._listeners = 0
        self._bases: set[bytes] = set()
        self._message = TwistStamped()
        self._alert_until = -math.inf
        self.problem: Standstill | None = None
        #: Commands the base: forward, turn and left, in m/s and rad/s. The default stops it.
        self.send = node.parts.gate(self._send)
        if self._choice != "auto":
            self._advertise(self._choice)
        self.look_for_base()

    def look_for_base(self) -> None:
        """Update `problem`, and with `auto` take the type from the base's subscription."""
        self._listeners = 0 if self._publisher is None else self._publisher.get_subscription_count()
        everyone = self._node.get_subscriptions_info_by_topic(self._topic)
        self._note_bases(everyone)
        wanted = wiring.types_wanted(everyone)
        cause = wiring.why_no_base(self._node.robot.name, self._choice, everyone)
        undecided = cause == wiring.BOTH_TYPES and self.problem is not None
        if self._listeners and (self._kind in wanted or not everyone) and not undecided:
            self.problem = None
            return
        if cause is None and len(wanted) == 1 and self._kind not in wanted:
            self._advertise(wanted.pop())
        cause = cause or "the base is seen, but its subscription has yet to match"
        self.problem = Standstill(Cause.NO_BASE, f"{self._topic}: {cause}")

    def beat(self) -> None:
        """Tell the watchdog that the controller is alive, and whether the base may be moving."""
        moving = time.monotonic() < self._alert_until
        self._node.parts.watchdog.beat(moving, self._listeners, self._kind, self._topic)

    def _note_bases(self, subscriptions: Sequence[Any]) -> None:
        """A base that restarts may be back before DDS has missed it, and has had no zero yet."""
        takers = (info for info in subscriptions if not wiring.is_onlooker(info.node_name))
        former, self._bases = self._bases, {bytes(info.endpoint_gid) for info in takers}
        if self._bases - former:
            self._node.robot.stop_check.reset()

    def _send(self, forward: float = 0.0, turn: float = 0.0, left: float = 0.0) -> None:
        if self._publisher is None:
            return
        if not math.isfinite(forward + turn + left):
            forward = turn = left = 0.0
        if not (forward or turn or left):
            self._alert_until = min(self._alert_until, time.monotonic() + SAFETY.watchdog_alert)
        elif self._alert_until < math.inf:
            self._alert_until = math.inf
            self.beat()  # First, so that no instant is left in which a crash would go unseen.
        twist = self._message.twist
        twist.linear.x, twist.linear.y, twist.angular.z = forward, left, turn
        if self._kind == "stamped":
            # On the base's own clock, or else zero, which bases read as now.
            write_stamp(self._message.header.stamp, self._node.robot.base_time(self._node.now()))
        self._publisher.publish(self._message if self._kind == "stamped" else twist)

    def stop_for_good(self) -> None:
        """Make sure that the last command is zero: a TurtleBot3 keeps its last one for ever."""
        self.send()
        for _ in range(0 if self._publisher is None else self._node.parts.repeated_zeros):
            time.sleep(0.02)
            self.send()
            if self._publisher.wait_for_all_acked(Duration(seconds=0.5)):
                self._alert_until = -math.inf
        self.beat()
        self._node.parts.watchdog.close()

    def _advertise(self, kind: str) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        # The events executor holds on to a publisher's event handlers, and so to its topic's type.
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        self._kind, self._listeners = kind, 0
        self._publisher = self._node.create_publisher(
            _TYPES[kind], self._topic, qos.COMMANDS, event_callbacks=quiet
        )

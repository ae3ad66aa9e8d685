"""What the nodes share: parameters, a clock, and callbacks that end the process cleanly."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from threading import Event
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock as ClockMessage

from atf_ros.exceptions import InputError
from atf_ros.nodes.hosting.outlet import Listeners, Outlet
from atf_ros.nodes.hosting.settings import Settings
from atf_ros.nodes.hosting.sim_clock import SimClock
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.packed import unpacker
from atf_ros.robots.supervisor import Cause, Standstill
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.text.scalars import parse_flag

#: The same warning is repeated at most this often, in s.
WARNING_PERIOD = 10.0
#: Between the readings of /clock, a timer is looked at this many times in its period.
_POLLS_A_PERIOD = 4.0
Kind = TypeVar("Kind", bound=Settings)


@dataclass
class Host:
    """The process that nodes live in."""

    scenario: Scenario
    settings: Settings
    ending: Event
    error: BaseException | None = None
    exit_status: int = 0
    #: Whether all its nodes run in one thread, and so may hand each other messages directly.
    is_one_thread: bool = False
    listeners: dict[tuple[str, Any], Listeners] = field(default_factory=dict)  # by topic and type
    timed: dict[float, list[Callable[[], None]]] = field(default_factory=dict)  # by period
    changes: Any = None  # the `ChangeLink` that all its robots share

    def fail(self, error: BaseException) -> None:
        """End the process because of an error. The first one is the cause."""
        self.error = self.error or error
        self.ending.set()


class AtfNode(Node):
    """A node whose exceptions end its process in good order, rather than inside the executor."""

    def __init__(self, name: str, host: Host, namespace: str = "") -> None:
        super().__init__(name, namespace=namespace)
        declare(self, type(host.settings))
        self.host = host
        self.scenario = host.scenario
        # A robot's wall clock jumps when it finds a time server, so ages use the steady one.
        self.now: Callable[[], float] = time.monotonic
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.sim_clock: SimClock | None = None
        if self.get_parameter("use_sim_time").value:
            self.sim_clock = SimClock()
            self.now = self.sim_clock.now
            self.listen(ClockMessage, topics.CLOCK, self.sim_clock.on_message, qos.NEWEST)
        self._warned_at: dict[str, float] = {}
        self.add_on_set_parameters_callback(self._keep_clock)

    def _keep_clock(self, parameters: list[Any]) -> SetParametersResult:
        """Refuse another clock: every timer and every age is on the one that it began with."""
        is_simulated = self.sim_clock is not None
        if any(each.name == "use_sim_time" and each.value != is_simulated for each in parameters):
            reason = "use_sim_time is read only at the start; restart with the value that you want"
            return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    def every(self, period: float, action: Callable[[], None], steady: bool = False) -> None:
        """Call `action` every `period` seconds: of `now`, or if `steady` whatever /clock does."""

        def guarded() -> None:
            try:
                action()
            except Exception as error:
                self.host.fail(error)

        if self.sim_clock is not None and not steady:
            self.sim_clock.every(period, guarded)
            self.every(period / _POLLS_A_PERIOD, self.sim_clock.poll, steady=True)
            return
        # One thread's nodes share a timer: woken one by one, each would find the caches cold.
        actions = self.host.timed.setdefault(period, []) if self.host.is_one_thread else []
        actions.append(guarded)
        if len(actions) == 1:
            self.create_timer(period, partial(_call_each, actions), clock=self._steady_clock)

    def clock_trouble(self) -> Standstill | None:
        """Return why `now` stands still, if it does."""
        trouble = None if self.sim_clock is None else self.sim_clock.trouble()
        return None if trouble is None else Standstill(Cause.NO_CLOCK, trouble)

    def listen(
        self, kind: Any, topic: str, action: Callable[[Any], None], profile: QoSProfile
    ) -> Any:
        """Call `action` with each message on `topic`, and return the subscription."""
        unpack = unpacker(kind)

        def guarded(message: Any) -> None:
            try:
                action(message if unpack is None else unpack(message))
            except Exception as error:
                self.host.fail(error)

        if unpack is None:
            return self.create_subscription(kind, topic, guarded, profile)
        self._listeners(kind, topic).append(guarded)
        return self.create_subscription(kind, topic, guarded, profile, raw=True)

    def stop_listening(self, subscription: Any) -> None:
        """End a subscription that `listen` made."""
        listeners = self._listeners(subscription.msg_type, subscription.topic)
        listeners[:] = [each for each in listeners if each is not subscription.callback]
        self.destroy_subscription(subscription)

    def outlet(self, kind: Any, topic: str, profile: QoSProfile) -> Outlet:
        """Return a publisher of serialised messages."""
        return Outlet(self.create_publisher(kind, topic, profile), self._listeners(kind, topic))

    def _listeners(self, kind: Any, topic: str) -> Listeners:
        if not self.host.is_one_thread:
            return []
        return self.host.listeners.setdefault((self.resolve_topic_name(topic), kind), [])

    def stamp(self) -> int:
        """Return the time for a message's header, in ns."""
        return time.time_ns() if self.sim_clock is None else self.get_clock().now().nanoseconds

    def complain(self, subject: str, text: str) -> None:
        """Log a warning, unless one on the same subject was logged lately."""
        now = time.monotonic()
        if now - self._warned_at.get(subject, -WARNING_PERIOD) >= WARNING_PERIOD:
            self._warned_at[subject] = now
            self.get_logger().warning(text)

    def close(self) -> None:
        """Do what must be done before the process ends, while publishing still works."""


def _call_each(actions: list[Callable[[], None]]) -> None:
    for action in actions:
        action()


def declare(node: Node, kind: type[Kind]) -> Kind:
    """Declare each setting on the node, read-only, and return the values in force."""
    values: dict[str, Any] = {}
    for setting in fields(kind):
        # Typed loosely and converted here, so that go:=1 or a quoted "true" is no exception.
        descriptor = ParameterDescriptor(
            description=setting.metadata["description"], read_only=True, dynamic_typing=True
        )
        value = node.declare_parameter(setting.name, setting.default, descriptor).value
        if isinstance(setting.default, bool):
            values[setting.name] = parse_flag(f"parameter {setting.name}", str(value))
        else:
            values[setting.name] = _text(setting.name, value)
    return kind(**values)


def _text(name: str, value: Any) -> str:
    if isinstance(value, list):
        return " ".join(_text(name, item) for item in value)
    if isinstance(value, bool):
        raise InputError(
            f"parameter {name}: ROS read a word such as no or on as {str(value).lower()}; "
            f"""quote it twice, as in {name}:='"no"'"""
        )
    return str(value)

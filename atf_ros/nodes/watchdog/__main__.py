"""Sends a base a few zeros if its controller ends or stalls while it is moving.

Standard input is a socket. The controller writes a line on it many times a second:

    MOVING LISTENERS KIND TOPIC

and each is answered with 1 if a zero would reach the base, or else with 0.
"""

from __future__ import annotations

import os
import select
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.signals import SignalHandlerOptions

from atf_ros.exceptions import MiddlewareError
from atf_ros.nodes.hosting.message_types import register_types
from atf_ros.nodes.hosting.refusals import refusals_explained
from atf_ros.nodes.messages import qos
from atf_ros.robots.settings import SAFETY
from atf_ros.signals import stop_requests

#: A best-effort base acknowledges nothing, so it gets several zeros. More would fight a teleop.
_ZEROS, _PERIOD = 5, 0.03
#: A listener that only the controller can see is waited for this long, in s. Fast DDS can
#: take a little over its 3 s between announcements to reveal one.
_DISCOVERY_TIME = 5.0


class _Brake:
    """A publisher on the base's topic, kept matched so that it can act at once."""

    def __init__(self, namespace: str) -> None:
        self.node = rclpy.create_node(
            "atf_watchdog", namespace=namespace, start_parameter_services=False, enable_rosout=False
        )
        self._target = "", ""
        self._publisher: Any = None
        self._zero: Any = None
        self._ready, self._since = False, 0.0

    def aim(self, listeners: int, kind: str, topic: str) -> bool:
        """Follow the controller's topic and type, and return whether the base would hear."""
        if (kind, topic) != self._target and kind in ("twist", "stamped"):
            if self._publisher is not None:
                self.node.destroy_publisher(self._publisher)
            # A base reads a stamp of zero as now.
            self._target, self._zero = (
                (kind, topic),
                TwistStamped() if kind == "stamped" else Twist(),
            )
            self._publisher = self.node.create_publisher(type(self._zero), topic, qos.COMMANDS)
            self._ready = False
        matched = 0 if self._publisher is None else self._publisher.get_subscription_count()
        if not matched:
            self._ready, self._since = False, time.monotonic()
        elif matched >= listeners or time.monotonic() - self._since > _DISCOVERY_TIME:
            self._ready = True
        return self._ready

    def send_zero(self) -> None:
        if self._publisher is not None:
            self._publisher.publish(self._zero)

    def close(self) -> None:
        if self._publisher is not None:
            self._publisher.wait_for_all_acked(Duration(seconds=2))
        self.node.destroy_node()


def _watch(line: socket.socket, brake: _Brake, parent: int, must_end: Any) -> None:
    unread, heard_at, zeros_left, ended = b"", time.monotonic(), 0, False
    while zeros_left or not ended:
        if ended:
            time.sleep(_PERIOD)
        elif select.select([line], [], [], _PERIOD)[0]:
            received = b""
            with suppress(ConnectionError):
                received = line.recv(65536)
            *beats, unread = (unread + received).split(b"\n")
            ended = not received
            if beats:
                moving, listeners, kind, topic = beats[-1].decode().split()
                heard_at, zeros_left = time.monotonic(), _ZEROS * int(moving)
                with suppress(OSError):
                    line.send(b"%d" % brake.aim(int(listeners), kind, topic), socket.MSG_DONTWAIT)
        # A child that the controller forked may keep the socket open.
        ended = ended or must_end() or os.getppid() != parent
        if zeros_left and (ended or time.monotonic() - heard_at > SAFETY.stall_timeout):
            brake.send_zero()
            zeros_left -= 1


def _announce_rarely() -> None:
    """Spare the Wi-Fi, unless the user has a profile, which may be what finds the base."""
    names = "FASTDDS", "FASTRTPS"
    variables = [f"{name}_DEFAULT_PROFILES_FILE" for name in names]
    in_folder = any(Path(f"DEFAULT_{name}_PROFILES.xml").exists() for name in names)
    if not (in_folder or os.environ.keys() & variables):
        os.environ.update(dict.fromkeys(variables, str(Path(__file__).with_name("quiet.xml"))))


def main(namespace: str, parent: str) -> None:
    """Watch the process with the given id until it ends."""
    with stop_requests() as end, socket.socket(fileno=0) as line:
        _announce_rarely()
        register_types()
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        brake = _Brake(namespace)
        _watch(line, brake, int(parent), end.is_set)
        signal.alarm(5)  # Fast DDS can hang in its teardown.
        brake.close()
        rclpy.try_shutdown()


if __name__ == "__main__":
    try:
        with refusals_explained():
            main(*sys.argv[1:])
    except MiddlewareError as error:
        sys.exit(f"atf: the watchdog cannot run: {error}")

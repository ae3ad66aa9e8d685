"""The far end of atf deploy: runs a host's robots for as long as the connection lasts."""

from __future__ import annotations

import importlib.util
import os
import subprocess
import sys
import time
from contextlib import suppress
from threading import Event, Thread
from typing import Any

from atf_ros.cli.deploy import protocol
from atf_ros.cli.deploy.slot import Slot
from atf_ros.exceptions import AtfError
from atf_ros.nodes.hosting.discovery import SERVERS
from atf_ros.nodes.hosting.distro import ros_distro
from atf_ros.signals import stop_requests
from atf_ros.version import __version__


def serve() -> int:
    """Follow the protocol on standard input and output."""
    _send(
        "hello",
        release=__version__,
        distro=ros_distro() if importlib.util.find_spec("rclpy") else "",
        console_address=os.environ.get("SSH_CONNECTION", "").partition(" ")[0],
        domain=os.environ.get("ROS_DOMAIN_ID", ""),
        servers=os.environ.get(SERVERS, ""),
    )
    if (message := protocol.decode(sys.stdin.readline())) is None:
        return 0
    launch, slots = protocol.Launch(**message["launch"]), list[Slot]()
    with stop_requests() as stop:
        Thread(target=_await_close, args=(stop,), daemon=True).start()
        # In a thread, because a stalled connection blocks it, and must not delay a robot's end.
        reporter = Thread(target=_report, args=(slots, stop), daemon=True)
        try:
            for name in launch.robots:
                slots.append(Slot(name, launch))
            reporter.start()
            while not stop.is_set():
                time.sleep(0.02)
        except OSError as error:
            raise AtfError(f"cannot start its robots: {error}") from error
        finally:
            _end([slot.process for slot in slots])
        reporter.join(protocol.GRACE)
    return 0


def _send(kind: str, **fields: Any) -> None:
    # Unbuffered, here and for the input: a thread that holds a buffer's lock aborts Python's exit.
    data = protocol.encode(kind, **fields).encode()
    while data:
        data = data[os.write(sys.stdout.fileno(), data) :]


def _await_close(stop: Event) -> None:
    with suppress(OSError):
        os.read(sys.stdin.fileno(), 1)
    stop.set()


def _report(slots: list[Slot], stop: Event) -> None:
    running, beat_at = list(slots), 0.0
    with suppress(OSError):
        _send("started")
        while running:
            time.sleep(0.1)
            for slot in list(running):
                status = slot.process.poll()
                while text := slot.log.read(65536):
                    _send("log", robot=slot.name, text=text)
                if status is not None:
                    running.remove(slot)
                    _send("ended", robot=slot.name, status=status, replaced=slot.was_replaced)
            if time.monotonic() >= beat_at:
                beat_at = time.monotonic() + protocol.HEARTBEAT
                _send("alive")
    stop.set()


def _end(processes: list[subprocess.Popen[bytes]]) -> None:
    """On SIGTERM a robot sends its base a zero. If it must be killed, its watchdog does."""
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + protocol.GRACE
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0.0))
        process.kill()

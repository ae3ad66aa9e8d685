"""The workstation's side of atf deploy: starts a team's robots, follows them, and ends them."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from queue import Empty, SimpleQueue

from atf_ros.cli.children import describe_status
from atf_ros.cli.deploy import checks, protocol
from atf_ros.cli.deploy.connection import LOCAL, Connection
from atf_ros.cli.deploy.halt import ArmedStop
from atf_ros.cli.deploy.logs import LOGS_FOLDER, RobotLog
from atf_ros.cli.supervision import Display
from atf_ros.exceptions import AtfError, InputError
from atf_ros.nodes.hosting.discovery import robot_environment

#: In s: for ssh to log in; for a host to be set up, or to start; and of a silence that is told.
_LOGIN, _PREPARATION, _SILENCE = 10.0, 60.0, 5.0


class RemoteTeam:
    """The robots that have a host. Leaving the `with` block closes every connection."""

    def __init__(self, names: Sequence[str], hosts: Mapping[str, Sequence[str]]) -> None:
        self._names, self._hosts = names, hosts
        self._inbox: SimpleQueue[tuple[Connection, protocol.Message]] = SimpleQueue()
        self._open: list[Connection] = []
        self._silent: set[Connection] = set()
        self._hellos: dict[Connection, protocol.Message] = {}
        self._logs: dict[str, RobotLog] = {}
        self._ended: set[str] = set()
        self._stop: ArmedStop | None = None
        self._is_ending = self._is_replaced = self._has_bad_input = False
        self._failures: list[str] = []

    def __enter__(self) -> RemoteTeam:
        return self

    def __exit__(self, *_: object) -> None:
        for connection in self._open:
            connection.abandon()
        if self._stop is not None:
            self._stop.cancel()

    def connect(self, setup: str, display: Display) -> None:
        """Reach and check every host at once. Unless all are fit, name those that are not."""
        for host in self._hosts:
            self._open.append(Connection(host, setup, self._inbox))
        problems, began = dict[Connection, str](), time.monotonic()
        while pending := [c for c in self._open if c not in self._hellos and c not in problems]:
            for connection, message in self._messages(0.1):
                if message["atf"] == "closed":
                    problems.setdefault(connection, connection.why_closed())
                elif message["atf"] == "hello":
                    self._hellos[connection] = message
                    if why := checks.why_unfit(message):
                        problems[connection] = why
            waited = time.monotonic() - began
            for connection in (c for c in pending if c not in self._hellos):
                if not connection.is_connected and waited > _LOGIN:
                    problems.setdefault(connection, f"ssh has not logged in after {_LOGIN:g} s")
                elif waited > _PREPARATION:
                    problems.setdefault(connection, "its atf does not answer; does --setup hang?")
            if problems and waited > _LOGIN:
                break
        if problems:
            lines = sorted(self._about(*problem) for problem in problems.items())
            raise AtfError(
                "\n  ".join(["nothing was started, since not all hosts are ready:", *lines])
            )
        for connection, hello in self._hellos.items():
            for doubt in checks.doubts(hello):
                display.say(self._about(connection, doubt), "yellow")

    def start(self, launch: protocol.Launch, folder: Path, display: Display) -> None:
        """Start each host's robots in place of any earlier ones, with their logs in `folder`."""
        for connection, hello in self._hellos.items():
            robots = list(self._hosts[connection.host])
            self._logs |= {name: RobotLog(folder, name) for name in robots}
            # Here the address would be that of whoever has logged in to the workstation.
            address = "" if connection.host == LOCAL else hello["console_address"]
            environment = robot_environment(os.environ, address)
            own = replace(launch, robots=robots, environment=environment)
            connection.send(protocol.encode("launch", launch=asdict(own)))
        pending, deadline = list(self._open), time.monotonic() + _PREPARATION
        while pending:
            for connection, message in self._messages(0.1):
                if message["atf"] == "started":
                    pending.remove(connection)
                    display.say(self._about(connection, "started"), "dim")
                elif message["atf"] == "closed" and connection in pending:
                    raise AtfError(self._about(connection, connection.why_closed()))
                else:
                    self._take(connection, message, display)
            if pending and time.monotonic() > deadline:
                raise AtfError(self._about(pending[0], f"not started after {_PREPARATION:g} s"))
        self._stop = ArmedStop(self._names)

    def follow(self, display: Display) -> bool:
        """Take the hosts' news, and return whether the run goes on."""
        for connection, message in self._messages(0.0):
            self._take(connection, message, display)
        silent = {c for c in self._open if time.monotonic() - c.heard_at > _SILENCE}
        for connection in silent - self._silent:
            text = "ssh has gone silent. Its robots go on under their own supervisors"
            display.say(self._about(connection, text), "yellow")
        for connection in (self._silent - silent).intersection(self._open):
            display.say(self._about(connection, "ssh is back"))
        self._silent = silent
        is_anyone_left = len(self._ended) < len(self._names)
        return is_anyone_left and not (self._is_replaced or self._has_bad_input)

    def halt(self) -> None:
        """Halt the team and end the robots, without waiting for either."""
        self._is_ending = True
        # The robots that now have these names are another run's.
        if self._stop is not None and not self._is_replaced:
            self._stop.give()
        for connection in self._open:
            connection.hang_up()

    def finish(self, display: Display) -> None:
        """Wait for the robots' ends and the rest of their logs, and note who may still move."""
        deadline = time.monotonic() + protocol.GRACE + 2.0
        while self._open and time.monotonic() < deadline:
            for connection, message in self._messages(0.1):
                self._take(connection, message, display)
        others = [name for name in self._names if name not in self._ended]
        if others and self._stop is not None and not self._is_replaced:
            halted = self._stop.halted()
            for name in others:
                if name not in halted:
                    self._failures.append(f"{name}: NO ANSWER. It may still be moving")
                elif name in self._logs:
                    self._failures.append(f"{name}: halted, but ssh has not confirmed its end")
                else:
                    display.say(f"{name}: halted. It has no host, so end its process yourself.")
        ended = f"{len(self._ended)} of {len(self._logs)} robots have ended"
        display.say(f"{ended}. Their logs are in {LOGS_FOLDER}/ of the run folder.", "dim")

    def raise_if_failed(self) -> None:
        """Raise one error for all that went wrong since the start."""
        if self._failures:
            raise (InputError if self._has_bad_input else AtfError)("\n".join(self._failures))

    def _messages(self, timeout: float) -> Iterator[tuple[Connection, protocol.Message]]:
        with suppress(Empty):
            for _ in range(self._inbox.qsize() or 1):
                connection, message = self._inbox.get(timeout=timeout)
                if message["atf"] == "closed":
                    self._open.remove(connection)
                yield connection, message

    def _take(self, connection: Connection, message: protocol.Message, display: Display) -> None:
        own, name = self._hosts[connection.host], message.get("robot", "")
        if message["atf"] == "log" and name in own:
            for warning in self._logs[name].add(message["text"]):
                display.say(f"{name}: {warning}", "yellow")
        elif message["atf"] == "ended" and name in own:
            self._ended.add(name)
            if message["replaced"]:
                self._is_replaced = True
                display.say(f"{name}: another atf deploy has replaced it, so this one ends.")
            elif not self._is_ending:
                self._has_bad_input |= message["status"] == InputError.exit_status
                why = self._logs[name].error() if message["status"] else ""
                text = f"{name} {describe_status(message['status'])}" + (f": {why}" if why else "")
                self._fail(text, display)
        elif message["atf"] == "closed" and not self._ended.issuperset(own):
            self._fail(self._about(connection, connection.why_closed()), display)

    def _fail(self, text: str, display: Display) -> None:
        self._failures.append(text)
        display.say(text, "bold red")

    def _about(self, connection: Connection, text: str) -> str:
        return f"{', '.join(self._hosts[connection.host])} on {connection.host}: {text}"

"""Runs nodes in a process, and ends it in good order."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from atf_ros.exceptions import InputError
from atf_ros.nodes.hosting.cyclone import make_room_on_loopback
from atf_ros.nodes.hosting.discovery import super_client
from atf_ros.nodes.hosting.message_types import register_types
from atf_ros.nodes.hosting.node import AtfNode, Host, declare
from atf_ros.nodes.hosting.refusals import refusals_explained
from atf_ros.nodes.hosting.security import inherited_enclave
from atf_ros.nodes.hosting.settings import Settings
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.text.overrides import split_overrides

#: Fast DDS can hang in its teardown, so the process is ended after this long, in s.
_TEARDOWN_DEADLINE = 3

#: Makes a process's nodes, in groups. Each group after the first gets a thread of its own.
Builder = Callable[[Host], Sequence[Sequence[AtfNode]]]


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """Initialise rclpy without its signal handlers, which would forbid a last zero command."""
    make_room_on_loopback()
    # Even if it is set to false: a TurtleBot 4 does that wherever there is no terminal.
    os.environ.update(super_client(os.environ))
    os.environ.update(inherited_enclave(arguments, os.environ))
    try:
        register_types()
        rclpy.init(args=["atf", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {error}") from error
    try:
        with refusals_explained():
            yield
    finally:
        signal.alarm(_TEARDOWN_DEADLINE)
        rclpy.try_shutdown()
        signal.alarm(0)


def make_executor() -> Any:
    """Return the events executor where rclpy has it, as it takes much less CPU."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def host_nodes(
    kind: type[Settings],
    build: Builder,
    arguments: Sequence[str],
    end: Event,
    scenario: Scenario | None = None,
) -> int:
    """Run the nodes until `end` is set. Return the exit status, or raise what ended them.

    The parameters name the scenario, unless it is loaded already.
    """
    parent = os.getppid()
    with ros_context(arguments):
        settings = _read_settings(kind)
        if scenario is None:
            scenario = load_scenario(settings.scenario, split_overrides(settings.overrides))
        host = Host(scenario, settings, end)
        groups = build(host)
        executors = [make_executor() for _ in groups]
        for executor, group in zip(executors, groups, strict=True):
            for node in group:
                executor.add_node(node)
        if settings.simulated:
            # A simulated swarm must not outlive whatever started it, even if that was killed.
            Thread(target=_end_with_parent, args=(parent, end), daemon=True).start()
        threads = [Thread(target=_spin, args=(other, host), daemon=True) for other in executors[1:]]
        for thread in threads:
            thread.start()
        _spin(executors[0], host)
        nodes = [node for group in groups for node in group]
        _close(nodes, host)
        _tear_down(threads, executors, nodes)
        if host.error is not None:
            raise host.error
    return host.exit_status


def _read_settings(kind: type[Settings]) -> Settings:
    """Read the parameters through a passing node, since they say which nodes to make."""
    reader = Node("atf_parameters", enable_rosout=False, start_parameter_services=False)
    try:
        settings = declare(reader, kind)
    finally:
        reader.destroy_node()
    if not settings.scenario:
        raise InputError("parameter scenario is missing: add --ros-args -p scenario:=FILE")
    return settings


def _spin(executor: Any, host: Host) -> None:
    try:
        # spin() would not return to let Python's signal handlers end it.
        while not host.ending.is_set():
            executor.spin_once(timeout_sec=0.05)
    except BaseException as error:
        host.fail(error)


def _end_with_parent(parent: int, end: Event) -> None:
    while not end.wait(0.5):
        if os.getppid() != parent:
            end.set()


def _close(nodes: Sequence[AtfNode], host: Host) -> None:
    for node in nodes:
        try:
            node.close()
        except Exception as error:
            host.fail(error)


def _tear_down(threads: Sequence[Thread], executors: Sequence[Any], nodes: Sequence[Node]) -> None:
    signal.alarm(_TEARDOWN_DEADLINE)
    for thread in threads:
        thread.join()
    for executor in executors:
        executor.shutdown()
    for node in nodes:
        node.destroy_node()

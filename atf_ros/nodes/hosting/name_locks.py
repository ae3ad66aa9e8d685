"""Keeps two teams from using the same robot names in one ROS domain."""

from __future__ import annotations

import errno
import os
import socket
import sys
from collections.abc import Sequence
from hashlib import sha256

from atf_ros.exceptions import InputError
from atf_ros.nodes.hosting.discovery import servers

_held: list[socket.socket] = []


def lock_names(names: Sequence[str], simulated: bool = False) -> None:
    """Reserve names on this host until the process ends, however it does, or refuse.

    DDS can take seconds to reveal a namesake. An abstract socket is exclusive at once.
    """
    if sys.platform != "linux":
        return
    # A Discovery Server joins domains, so its clients share their names whatever their domain.
    networks = [str(_domain()), *(["servers"] if servers(os.environ) else [])]
    taken = [name for name in names if not all(_lock(network, name) for network in networks)]
    if simulated:
        refuse_if_any(taken)
    elif taken:
        raise InputError(
            f"{', '.join(taken[:6])} is already running on this host, under atf robot, atf deploy "
            "or atf up. End that process first, since a base must have only one controller. "
            "If this is another robot, start it under its own name."
        )


def refuse_if_any(taken: Sequence[str]) -> None:
    """Tell a simulated swarm which of its names are in use, and what to do."""
    if taken:
        apart = "no Discovery Server and " if servers(os.environ) else ""
        raise InputError(
            f"a team with robots named {', '.join(taken[:6])} is already running on ROS domain "
            f"{_domain()}. Stop it, or run this one with {apart}"
            f"ROS_DOMAIN_ID={(_domain() + 1) % 101}."
        )


def _lock(network: str, name: str) -> bool:
    """Return False if another process has the name."""
    _held.append(socket.socket(socket.AF_UNIX))
    try:
        _held[-1].bind(f"\0atf_ros/{network}/{sha256(name.encode()).hexdigest()}")
    except OSError as error:
        return error.errno != errno.EADDRINUSE
    return True


def _domain() -> int:
    return int(os.environ.get("ROS_DOMAIN_ID") or 0)

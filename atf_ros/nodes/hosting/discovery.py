"""The environment variables by which a team's processes find each other. It is free of ROS."""

from __future__ import annotations

import re
from collections.abc import Mapping

SERVERS, SUPER_CLIENT = "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT"
_PEERS = "ROS_STATIC_PEERS"
#: These mean the same on every host. A profile or a keystore is a path on one host alone.
_TEAM_WIDE = (
    "RMW_IMPLEMENTATION", "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", _PEERS, SERVERS,
)  # fmt: skip
_LOOPBACK = re.compile(r"(?<![\w.-])(127(\.\d+){3}|localhost)(?![\w.-])")


def robot_environment(console: Mapping[str, str], console_address: str = "") -> dict[str, str]:
    """Return the variables to set for a robot's process, given the console's environment.

    The robot gets the console's whole list of Discovery Servers, since with only its own it would
    hear no teammate. `console_address` is the console as the robot sees it. It stands for a server
    on the console's loopback, and joins any static peers.
    """
    chosen = {key: console[key] for key in _TEAM_WIDE if console.get(key)}
    chosen["ROS_DOMAIN_ID"] = console.get("ROS_DOMAIN_ID") or "0"
    if console_address and SERVERS in chosen:
        chosen[SERVERS] = _LOOPBACK.sub(lambda _: console_address, chosen[SERVERS])
    if console_address and _PEERS in chosen and console_address not in chosen[_PEERS].split(";"):
        chosen[_PEERS] += f";{console_address}"
    return chosen | super_client(chosen)


def super_client(environment: Mapping[str, str]) -> dict[str, str]:
    """Return what makes a Discovery Server tell of every topic, and not only of those in use."""
    return {SUPER_CLIENT: "TRUE"} if servers(environment) else {}


def servers(environment: Mapping[str, str]) -> list[str]:
    """Return the Discovery Servers that are listed. An empty place only skips a server's id."""
    return [each.strip() for each in environment.get(SERVERS, "").split(";") if each.strip()]


def where(environment: Mapping[str, str]) -> str:
    """Say where another process must be, to be found. A Discovery Server ignores domains."""
    if listed := servers(environment):
        return f"on a Discovery Server that {SERVERS} lists here ({', '.join(listed)})"
    return "on this ROS_DOMAIN_ID"


def how_to_part_teams(environment: Mapping[str, str]) -> str:
    """Say what keeps two teams from hearing each other."""
    if servers(environment):
        return "give each its own Discovery Servers, since a server joins domains"
    return "give each its own ROS_DOMAIN_ID"


def swarm_warning(environment: Mapping[str, str]) -> str:
    """Say why tools with this environment would not see a simulated swarm, if they would not."""
    if not (named := [key for key in (SERVERS, "ROS2_EASY_MODE") if environment.get(key)]):
        return ""
    return (
        f"a simulated swarm uses no Discovery Server, so a shell with {named[0]} set sees nothing "
        f"of it. For atf stop, ros2 or rviz2, first run: unset {' '.join(named)}"
    )

"""Judges what a host says of itself, before anything is started there."""

from __future__ import annotations

import os
from collections.abc import Iterator

from atf_ros.cli.deploy.connection import INSTALL_ADVICE, SETUP_ADVICE
from atf_ros.cli.deploy.protocol import Message
from atf_ros.nodes.hosting.builds import mismatch
from atf_ros.nodes.hosting.discovery import SERVERS, servers
from atf_ros.nodes.hosting.distro import ros_distro


def why_unfit(hello: Message) -> str:
    """Say why the host cannot join this workstation's team, if it cannot."""
    if why := mismatch(hello["release"], ""):
        return f"{why}. {INSTALL_ADVICE}"
    if not hello["distro"]:
        return f"its atf finds no ROS 2; {SETUP_ADVICE}"
    if why := mismatch(hello["release"], hello["distro"]):
        return f"{why}: source {hello['distro']} here, or {ros_distro()} there with --setup"
    return ""


def doubts(hello: Message) -> Iterator[str]:
    """Yield the differences in settings that would hide a base, or a robot from the monitor."""
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if hello["domain"] not in ("", domain):
        yield (
            f"its own ROS_DOMAIN_ID is {hello['domain']}, and the team runs on this shell's, "
            f"{domain}. If its base is not found, export ROS_DOMAIN_ID={hello['domain']} here"
        )
    if hello["servers"] and not servers(os.environ):
        yield f"it uses a Discovery Server, and this shell none. List them all in {SERVERS} here"

"""Turns the middleware's refusal of a node, a topic or a service into an error for the user."""

from __future__ import annotations

import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from atf_ros.exceptions import MiddlewareError
from atf_ros.nodes.hosting.security import ENABLE, is_secure

_REFUSAL = re.compile(r"(?:error creating|failed to create) (\w[\w ]*): (.*)", re.I | re.S)
_SOURCE_LINE = re.compile(r",? at \S+:\d+")
#: With these, Python is told nothing. DDS has then printed the reason itself.
_NO_REASON = re.compile(r"error not set|rmw handle is invalid|create participant")


@contextmanager
def refusals_explained() -> Iterator[None]:
    """Raise a MiddlewareError in place of rclpy's, which has no public class."""
    try:
        yield
    except RuntimeError as error:
        if (refusal := _REFUSAL.match(str(error))) is None:
            raise
        what, reason = refusal[1], _SOURCE_LINE.sub("", refusal[2]).strip().replace("\n", ". ")
        raise MiddlewareError(_explanation(what, _name_asked_for(error), reason)) from error


def _explanation(what: str, name: str, reason: str) -> str:
    is_secured = is_secure(os.environ)
    if "security libraries" in reason:
        return (
            f"{ENABLE} is set, but this Fast DDS was built without security, as that of the pip "
            "wheels is. Use an installed ROS, or unset it."
        )
    if what == "node" and is_secured:
        return (
            f"the middleware refused a node: {reason}. Check this enclave's keys, that they were "
            "made for this ROS_DOMAIN_ID, and this host's clock."
        )
    if what == "node" and _NO_REASON.search(reason):
        return MiddlewareError.WORDS
    words = f"the middleware refused a {what}{f' on {name}' if name else ''}: {reason}."
    if is_secured:
        words += " Does this enclave's policy allow it? atf policy SCENARIO prints one for a team."
    return words


def _name_asked_for(error: RuntimeError) -> str:
    """rclpy's message omits the topic. The call also shows those that rclpy makes for itself."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        given = frame.f_locals
        if frame.f_globals.get("__name__") == "rclpy.node" and "create_" in frame.f_code.co_name:
            if "topic" in given:
                return str(given["self"].resolve_topic_name(given["topic"]))
            return str(given.get("srv_name", ""))
    return ""

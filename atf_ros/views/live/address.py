"""Where the page is served, and whether it can be."""

from __future__ import annotations

import errno
import socket
from importlib.util import find_spec

from atf_ros.exceptions import AtfError, InputError
from atf_ros.installing import pip_advice

LOOPBACK, DEFAULT_PORT = "127.0.0.1", 8080
#: The line that gives the address starts so.
ANNOUNCEMENT = "The page is at "
_LAST_PORT, _PORTS_TRIED = 65535, 100


def require_viser() -> None:
    """Say how to get viser, if it is missing."""
    if find_spec("viser") is None:
        raise InputError("the page needs viser: " + pip_advice("'.[view]'"))


def parse_port(text: str) -> int:
    """Read a port number. 0 stands for any free one."""
    digits = text.strip()
    if not (digits.isdecimal() and len(digits) < 6 and int(digits) <= _LAST_PORT):
        raise InputError(f"the page's port must be a number from 0 to {_LAST_PORT}, not {text!r}")
    return int(digits)


def listen_on_loopback(port: int) -> socket.socket:
    """Listen on `port`, or on the next one that is free."""
    ports = range(port, min(port + _PORTS_TRIED, _LAST_PORT + 1))
    for candidate in ports:
        try:
            return socket.create_server((LOOPBACK, candidate))
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"cannot serve the page on port {candidate}: {error.strerror}"
                ) from error
    raise AtfError(f"ports {ports[0]} to {ports[-1]} are all taken; give the page another")

"""What the workstation and a host tell each other: one line of JSON for each message.

The host says `hello`, and is sent one `Launch`. It then says `started`, passes on each robot's
`log`, and says when one has `ended`. When its standard input closes, it ends its robots.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

#: A host that has nothing else to say tells that it is `alive` this often, in s.
HEARTBEAT = 1.0
#: A robot gets this long to end by itself, in s, before it is killed.
GRACE = 6.0

Message = dict[str, Any]


@dataclass(frozen=True)
class Launch:
    """What a host is to run."""

    robots: list[str]
    flags: list[str]  # of atf robot
    environment: dict[str, str]
    files: dict[str, str]  # in base64, by relative path
    directory: str  # the working directory, among the files


def encode(kind: str, **fields: Any) -> str:
    """Return a message as a line."""
    return json.dumps({"atf": kind, **fields}) + "\n"


def decode(line: str) -> Message | None:
    """Return the message, or None for what ssh or a login script has printed."""
    try:
        return json.loads(line) if line.startswith('{"atf": ') else None
    except ValueError:
        return None

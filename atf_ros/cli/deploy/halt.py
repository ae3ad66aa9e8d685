"""An armed stop for one team, which also reaches the robots that ssh does not.

It is a process apart, and gives the order when its input closes: so too if atf deploy is killed.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

_HALTED = "halted "
#: The order is repeated for this long, in s, which allows for a robot that is yet to be found.
_PATIENCE = 8.0


class ArmedStop:
    """Finds the robots now, so that the order will reach them at once."""

    def __init__(self, robots: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, *robots],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        )

    def give(self) -> None:
        """Give the order, and return at once."""
        if self._process.stdin is not None:
            self._process.stdin.close()
            self._process.stdin = None

    def halted(self) -> set[str]:
        """Wait for the robots' answers, and return the names of those that gave one."""
        output = ""
        with suppress(subprocess.TimeoutExpired):
            output = self._process.communicate(timeout=2 * _PATIENCE)[0]
        lines = output.splitlines()
        return {line.removeprefix(_HALTED) for line in lines if line.startswith(_HALTED)}

    def cancel(self) -> None:
        """End the process, whether or not it has given the order."""
        self._process.kill()
        self._process.communicate()


def _halt(robots: Sequence[str]) -> None:
    from atf_ros.nodes.console.orders import give_order

    def cue() -> None:
        sys.stdin.read()

    for name in give_order("stop", robots, _PATIENCE, cue)[0]:
        print(f"{_HALTED}{name}")


if __name__ == "__main__":
    _halt(sys.argv[1:])

"""The atf command."""

from __future__ import annotations

import argparse
import errno
import importlib
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from atf_ros.exceptions import OUT_OF_MEMORY, AtfError
from atf_ros.signals import ctrl_c_deferred
from atf_ros.version import __version__

# Each is a module in commands/ with `configure(parser)` and `run(arguments)`. Only the chosen
# one is imported, so that a robot's process never loads what reports need.
COMMANDS = {
    "up": "run a simulated swarm as ROS 2 nodes, in real time",
    "sim": "run the same agents without ROS, as fast as possible",
    "check": "say whether a scenario is sound, and whether its gains will settle",
    "new": "write a starter scenario, and optionally a problem class and a law",
    "sweep": "simulate a grid of overrides and seeds on all cores, or on a cluster",
    "report": "turn run folders or a sweep into a page, figures, tables or an animation",
    "view": "replay a run folder in a browser",
    "doctor": "say what of a real team is on the network, and what is missing; it moves nothing",
    "deploy": "run a real team from here: each robot on its host, through ssh, and the monitor",
    "robot": "run one real robot's agent and controller",
    "monitor": "watch and record a real team",
    "go": "release a real team",
    "set": "change the problem's parameters, a robot's data or the gain of a running team",
    "stop": "halt a team",
    "policy": "print an SROS 2 access control policy for a real team",
}
_UNLISTED = {"deployed": "run a host's robots for atf deploy"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The status is 2 for bad input, 1 for a failed run, and otherwise 0."""
    given = list(sys.argv[1:] if argv is None else argv)
    # The arrays are narrow, so BLAS threads would only compete with the other robots for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with ctrl_c_deferred():
            command, arguments = _parse(given)
        status = command.run(arguments)
        sys.stdout.flush()  # A full disk would otherwise show only as Python exits.
        return status
    except AtfError as error:
        print(f"atf: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("atf: interrupted", file=sys.stderr)
        return 0
    except BrokenPipeError:
        _discard_output()
        return 0
    except MemoryError:
        print(f"atf: {OUT_OF_MEMORY}", file=sys.stderr)
        return 1
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        _discard_output()
        print(
            f"atf: cannot write {error.filename or 'the output'}: {error.strerror}", file=sys.stderr
        )
        return 1


def _parse(given: list[str]) -> tuple[ModuleType, argparse.Namespace]:
    parser = argparse.ArgumentParser(
        prog="atf", description="Aggregative Tracking Feedback for teams of robots."
    )
    parser.add_argument("--version", action="version", version=f"atf_ros {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    unlisted = {name: purpose for name, purpose in _UNLISTED.items() if given[:1] == [name]}
    for name, purpose in (COMMANDS | unlisted).items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        subparser = subparsers.add_parser(name, help=purpose, description=description)
        if given[:1] == [name]:
            command = importlib.import_module(f"atf_ros.cli.commands.{name}")
            command.configure(subparser)
    arguments = parser.parse_args(given)
    return command, arguments


def _discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

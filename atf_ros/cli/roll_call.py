"""What atf go, atf stop and atf set share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping, Sequence

from atf_ros.cli import options
from atf_ros.nodes.messages.reports import Answer


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser, optional=True)
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="S",
        help="how long to try robots that have not answered (default: 8 s, or 5 s if armed)",
    )


def report(answers: Mapping[str, Answer], silent: Sequence[str], if_silent: str) -> int:
    """Print who answered and who did not. The exit status is 1 unless all did."""
    for robot, answer in sorted(answers.items()):
        detail = "" if answer.state == "halted" or not answer.reason else f" ({answer.reason})"
        print(f"{robot}: {answer.state}{detail}" + (f"; {answer.notice}" if answer.notice else ""))
    for robot in silent:
        print(f"{robot}: NO ANSWER")
    if not answers:
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        print(f"No robot answered on ROS domain {domain}. Are they running, and on this network?")
    elif silent:
        print(f"{len(silent)} of {len(answers) + len(silent)} did not answer. {if_silent}")
    return 1 if silent or not answers else 0

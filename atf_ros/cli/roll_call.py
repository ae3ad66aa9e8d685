"""What atf go, atf stop and atf set share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping, Sequence

from atf_ros.cli import options
from atf_ros.nodes.hosting import discovery, security
from atf_ros.nodes.messages.reports import Answer
from atf_ros.results.states import in_natural_order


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
    for robot in in_natural_order(answers):
        answer = answers[robot]
        detail = "" if answer.state == "halted" or not answer.reason else f" ({answer.reason})"
        print(f"{robot}: {answer.state}{detail}" + (f"; {answer.notice}" if answer.notice else ""))
    for robot in silent:
        print(f"{robot}: NO ANSWER")
    if not answers:
        print(_why_nobody(os.environ))
    elif silent:
        print(f"{len(silent)} of {len(answers) + len(silent)} did not answer. {if_silent}")
    return 1 if silent or not answers else 0


def _why_nobody(environment: Mapping[str, str]) -> str:
    place = f"on ROS domain {environment.get('ROS_DOMAIN_ID') or '0'}"
    if discovery.servers(environment):
        place = discovery.where(environment)
    lines = [f"No robot answered {place}. Are they running, and on this network?"]
    if security.is_secure(environment):
        lines.append("Are this shell's keys from the robots' keystore, and for this domain?")
    else:
        lines.append("If they run under SROS 2, this shell needs keys too.")
    if warning := discovery.swarm_warning(environment):
        lines.append(f"Note that {warning}")
    return "\n".join(lines)

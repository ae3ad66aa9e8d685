"""atf stop."""

from __future__ import annotations

import argparse

from atf_ros.cli import options, roll_call
from atf_ros.nodes.main import require_ros

configure = roll_call.configure


def run(arguments: argparse.Namespace) -> int:
    """Halt every robot that hears. A scenario only says whom else to expect."""
    require_ros()
    from atf_ros.nodes.orders import give_order

    # The order goes first, so that a mistake in the scenario cannot keep a robot moving.
    answers, silent = give_order("stop", None, arguments.timeout)
    try:
        if arguments.scenario:
            names = options.scenario_from(arguments).names
            silent = [name for name in dict.fromkeys([*silent, *names]) if name not in answers]
    finally:
        status = roll_call.report(answers, silent, "They may still be moving.")
    return status

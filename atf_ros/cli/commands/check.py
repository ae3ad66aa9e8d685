"""atf check."""

from __future__ import annotations

import argparse
import json
import shutil
import textwrap

from atf_ros.cli import options
from atf_ros.studies.check.checklist import UNDECIDED, check
from atf_ros.studies.check.effort import EFFORT_WITH_LIMITS, USUAL_EFFORT
from atf_ros.studies.check.finding import Finding


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)
    parser.add_argument(
        "--effort",
        metavar="SECONDS",
        type=_seconds,
        help="about how much work to spend on each of up to two trial runs (default: "
        f"{USUAL_EFFORT:g}, or {EFFORT_WITH_LIMITS:g} for robots with limits or a safety filter)",
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print each finding. The status is 1 if the team will not settle."""
    scenario = options.scenario_from(arguments)
    findings = []
    for finding in check(scenario, arguments.effort):
        findings.append(finding)
        if not arguments.json:
            print(_paragraph(finding), flush=True)
    sound = all(finding.level != "fail" for finding in findings)
    if arguments.json:
        listed = [finding._asdict() for finding in findings]
        print(json.dumps({"format": 1, "sound": sound, "law": scenario.law, "findings": listed}))
    else:
        print(_conclusion(findings))
    return 0 if sound else 1


def _conclusion(findings: list[Finding]) -> str:
    if failed := {finding.topic for finding in findings if finding.level == "fail"}:
        aim = "reach a minimum" if failed == {"point"} else "settle"
        return f"As it stands, the team will not {aim}."
    if any(finding.topic == UNDECIDED for finding in findings):
        return "Nothing is wrong so far, but whether the team settles is still open."
    return "The scenario is sound."


def _paragraph(finding: Finding) -> str:
    level = finding.level.upper() if finding.level == "fail" else finding.level
    head = f"{level:<5} {finding.topic:<10} "
    # With no terminal the line stays whole, so that it can be searched.
    width = shutil.get_terminal_size(fallback=(10_000, 0)).columns
    return textwrap.fill(
        head + finding.text,
        max(width, 60),
        subsequent_indent=" " * len(head),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _seconds(text: str) -> float:
    try:
        if 0.0 < float(text) <= 86400.0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected seconds above 0, up to a day, but got {text}")

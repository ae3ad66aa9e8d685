"""Prints how a run ended."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from atf_ros.results.states import exit_status_of

_MOST_ROBOTS_SHOWN = 12


def number(value: float | None, style: str = ".3g") -> str:
    """Format a measure, which is None where it does not apply or is not finite."""
    return "-" if value is None else format(value, style)


def announce(summary: Mapping[str, Any], folder: Path, as_json: bool) -> int:
    """Print the summary, and return the exit status that goes with it."""
    if as_json:
        print(json.dumps(summary))
        for note in summary["notes"]:
            print(note, file=sys.stderr)
    else:
        print("\n".join(_lines(summary, folder)))
    return exit_status_of(summary)


def _lines(summary: Mapping[str, Any], folder: Path) -> list[str]:
    law, robots = summary["law"], summary["robots"]
    name = "".join(letter if letter.isprintable() else " " for letter in summary["name"])
    contact, notes = (
        (summary["notes"][:1], summary["notes"][1:])
        if "contact" in summary
        else ([], summary["notes"])
    )
    lines = [
        *contact,
        f"{name}: {summary['status']} after {summary['time']:.1f} s"
        + (f", at a {summary['point']}" if summary.get("point") else "")
        + (f", split into {summary['parts']} parts" if summary.get("parts", 1) > 1 else ""),
        f"  distance {number(summary.get('distance'))}   "
        f"e_opt {number(summary['e_opt'])}   e_wz {number(summary['e_wz'])}   "
        f"cost {number(summary['cost'], '.7g')}   "
        f"least separation {number(summary['min_separation'])} m",
        "  "
        + "   ".join(f"{key} {value}" for key, value in _settings_of(law).items())
        + (f"   triggered, {summary['messages']:,} messages" if "trigger" in law else ""),
    ]
    if "violation" in summary:
        multipliers = " ".join(map(number, summary["multipliers"]))
        lines.append(f"  violation {number(summary['violation'])}   multipliers {multipliers}")
    if len(robots) <= _MOST_ROBOTS_SHOWN and summary["status"] != "diverged":
        width = max(map(len, robots))
        for robot, end in robots.items():
            place = " ".join(f"{number(value, '.4f'):>10}" for value in end["position"])
            lines.append(f"  {robot:<{width}} {place}{'' if end['active'] else '   stopped'}")
    return [*lines, *notes, f"For the report: atf report {shlex.quote(str(folder))}"]


def _settings_of(law: Mapping[str, Any]) -> dict[str, str]:
    named = {"law": PurePath(law["type"]).name, **law["parameters"]} if "type" in law else {}
    named |= {key: law.get(key) for key in ("alpha1", "alpha2", "tracker", "integral", "momentum")}
    return {
        key: f"{value:g}" if isinstance(value, float) else str(value)
        for key, value in named.items()
        if value is not None
    }

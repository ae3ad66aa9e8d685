"""Tells recorded runs apart."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from atf_ros.results.recording import Recording
from atf_ros.scenario.dotted import dotted_items

_LONGEST_LABEL, _LONGEST_VALUE = 44, 70
_ABSENT = "–"


def settings(run: Recording) -> dict[str, str]:
    """Return the command and the scenario's values as short text, under their `--set` keys."""
    return {key: _text(value) for key, value in _values(run).items()}


def differences(runs: Sequence[Recording]) -> dict[str, list[str]]:
    """Return each setting on which the runs disagree, with its value in each."""
    values = [_values(run) for run in runs]
    keys = dict.fromkeys(key for one in values for key in one)
    rows = {key: [one.get(key, _ABSENT) for one in values] for key in keys}
    return {
        key: [_text(value) for value in row]
        for key, row in rows.items()
        if any(value != row[0] for value in row)
    }


def labels(runs: Sequence[Recording]) -> list[str]:
    """Return a distinct name for each run: its title, what sets it apart, or else its folder."""
    rows = differences(runs)
    apart = [
        ", ".join(f"{key.rpartition('.')[2]} = {row[i]}" for key, row in rows.items())
        for i in range(len(runs))
    ]
    folders = [run.folder.resolve().name for run in runs]
    for choice in ([run.name for run in runs], rows.get("command", []), apart, folders):
        if len(set(choice)) == len(runs) and max(map(len, choice)) <= _LONGEST_LABEL:
            return choice
    paths = [os.fspath(run.folder)[-_LONGEST_LABEL:] for run in runs]
    return [f"{number}: {path}" for number, path in enumerate(paths, start=1)]


def _values(run: Recording) -> dict[str, Any]:
    keys = {key: value for key, value in run.scenario.items() if not key.startswith("x-")}
    return {"command": f"atf {run.command}", **dict(dotted_items(keys, ""))}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}" if abs(value) >= 1000 else f"{value:.10g}"
    if not isinstance(value, list):
        return str(value)
    if len(str(value)) > _LONGEST_VALUE or any(isinstance(item, Mapping) for item in value):
        return f"{len(value)} listed"
    return f"[{', '.join(map(_text, value))}]" if value else "none"

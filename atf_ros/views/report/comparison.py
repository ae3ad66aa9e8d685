"""Tells recorded runs apart."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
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
    return dict(_differing([_values(run) for run in runs]))


def labels(runs: Sequence[Recording]) -> list[str]:
    """Return a distinct name for each run: its title, what sets it apart, or else its folder."""
    rows, titles = differences(runs), [run.name for run in runs]
    apart = [
        ", ".join(f"{key.rpartition('.')[2]} = {row[i]}" for key, row in rows.items())
        for i in range(len(runs))
    ]
    folders = [run.folder.resolve().name for run in runs]
    for choice in (titles, _without_shared_ends(titles), rows.get("command", []), apart, folders):
        if len(set(choice)) == len(runs) and max(map(len, choice)) <= _LONGEST_LABEL:
            return choice
    paths = [os.fspath(run.folder)[-_LONGEST_LABEL:] for run in runs]
    return [f"{number}: {path}" for number, path in enumerate(paths, start=1)]


def _without_shared_ends(titles: list[str]) -> list[str]:
    """Keep the words in which titles differ, and one more on each side."""
    words = [title.split() for title in titles]
    start = max(_shared_start(words) - 1, 0)
    end = max(_shared_start([each[start:][::-1] for each in words]) - 1, 0)
    return [
        "…" * bool(start) + " ".join(each[start : len(each) - end]) + "…" * bool(end)
        for each in words
    ]


def _shared_start(words: list[list[str]]) -> int:
    return len(list(takewhile(lambda same: len(set(same)) == 1, zip(*words, strict=False))))


def _differing(values: list[dict[str, Any]]) -> Iterator[tuple[str, list[str]]]:
    """Where lists are too long to show, look inside them."""
    for key in dict.fromkeys(key for one in values for key in one):
        row = [one.get(key, _ABSENT) for one in values]
        if all(value == row[0] for value in row):
            continue
        lists = [value for value in row if isinstance(value, list)]
        if any(map(_is_long_list, lists)) and any(each != lists[0] for each in lists):
            yield from _differing([_entries(key, value) for value in row])
        else:
            yield key, [_text(value) for value in row]


def _entries(key: str, value: Any) -> dict[str, Any]:
    """Key a list's entries by name or by time, so that one more does not shift the others."""
    if not isinstance(value, list):
        return {} if value is _ABSENT else {key: value}
    entries: dict[str, Any] = {}
    seen: Counter[str] = Counter()
    for place, item in enumerate(value):
        label = str(place)
        if isinstance(item, Mapping) and "name" in item:
            label, item = (
                str(item["name"]),
                {k: v for k, v in item.items() if k != "name"} or "listed",
            )
        elif isinstance(item, Mapping) and "at" in item:
            label, item = f"at {_text(item['at'])} s", {k: v for k, v in item.items() if k != "at"}
        seen[label] += 1
        entries[label if seen[label] == 1 else f"{label} ({seen[label]})"] = item
    return dict(dotted_items(entries, f"{key}."))


def _values(run: Recording) -> dict[str, Any]:
    keys = {key: value for key, value in run.scenario.items() if not key.startswith("x-")}
    return {"command": f"atf {run.command}", **dict(dotted_items(keys, ""))}


def _is_long_list(value: Any) -> bool:
    return isinstance(value, list) and (
        any(isinstance(item, Mapping) for item in value) or len(str(value)) > _LONGEST_VALUE
    )


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}" if abs(value) >= 1000 else f"{value:.10g}"
    if not isinstance(value, list):
        return str(value)
    if _is_long_list(value):
        return f"{len(value)} listed"
    return f"[{', '.join(map(_text, value))}]" if value else "none"

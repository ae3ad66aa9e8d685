"""The axes of a sweep: a key, and the values that it takes."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from ruamel.yaml import YAML, YAMLError

from atf_ros.exceptions import InputError

MOST_RUNS = 100_000

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}:{_NUMBER}:\s*(\d+)\s*(:\s*log\s*)?")
_USAGE = "expected KEY=A,B,C or KEY=FIRST:LAST:COUNT, with :log after it for equal ratios"


class Axis(NamedTuple):
    """Values are the user's own text, as `--set` takes it."""

    key: str
    values: tuple[str, ...]


def parse_axis(text: str) -> Axis:
    """Read `law.alpha1=0.1,auto`, `graph={type: ring},{type: path}` or `rate=5:50:4:log`."""
    key, _, listed = (part.strip() for part in text.partition("="))
    try:
        values = _spread(match) if (match := _RANGE.fullmatch(listed)) else _split(listed)
    except (YAMLError, ValueError, RecursionError):
        values = []
    if not (key and values) or (not match and re.fullmatch(rf"{_NUMBER}:[^\s,]*", listed)):
        raise InputError(f"--vary {text}: {_USAGE}")
    return Axis(key, tuple(dict.fromkeys(values)))


def as_number(text: str) -> float | None:
    """Return the number that a value spells, if it spells one."""
    return float(text) if re.fullmatch(_NUMBER, text) else None


def _spread(match: re.Match[str]) -> list[str]:
    first, last, count = float(match[1]), float(match[2]), int(match[3])
    if count > MOST_RUNS or not np.isfinite(last - first) or (match[4] and min(first, last) <= 0):
        return []
    return [
        f"{value:.6g}" for value in (np.geomspace if match[4] else np.linspace)(first, last, count)
    ]


def _split(listed: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    text = f"[{listed}]"
    nodes = YAML(typ="safe", pure=True).compose(text).value
    if not all(hasattr(node, "start_mark") for node in nodes):
        return []
    return [text[node.start_mark.index : node.end_mark.index].strip() for node in nodes]


def as_value_text(written: str) -> str:
    """Drop the quotes of a plain word in JSON, so that a table shows it as a command would."""
    is_plain = re.fullmatch(r'"[A-Za-z/][\w./]*(:\w+)?"', written)
    is_keyword = written[1:-1].lower() in (
        "true",
        "false",
        "null",
        "none",
        "nan",
        "inf",
        "infinity",
    )
    return written[1:-1] if is_plain and not is_keyword else written

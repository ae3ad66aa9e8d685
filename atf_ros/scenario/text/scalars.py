"""Numbers and flags as people write them, in files, launch arguments and ROS parameters."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import Any

from atf_ros.exceptions import InputError
from atf_ros.scenario.text.tree import Plain

_NUMBER = re.compile(r"[-+]?([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WHOLE = re.compile(r"[-+]?[0-9_]{1,30}")
_WITH_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


def plain_text(text: str) -> str:
    """Trim text, and undo a word processor's minus signs, wide digits and hard spaces."""
    if not text.isascii():
        # NFKC would also turn 10² into 102.
        kept = (c if "²" <= c <= "¾" or "⁰" <= c <= "₟" else _narrow(c) for c in text)
        text = "".join(kept).replace("−", "-").replace("–", "-")
    return text.strip()


def _narrow(character: str) -> str:
    return unicodedata.normalize("NFKC", character)


def as_number(value: Any) -> float | None:
    """Return the finite number that a value spells, or None. A whole number stays an int."""
    if isinstance(value, str):
        text = plain_text(value)
        if text.startswith("0x") and re.fullmatch("0x[0-9a-fA-F]{1,16}", text):
            return int(text, 16)
        if len(text) > 400 or not _NUMBER.fullmatch(text):
            return None
        value = int(text) if _WHOLE.fullmatch(text) else float(text)
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return None
    return value if abs(value) < 1e308 else None


def as_count(value: Any) -> int | None:
    """Return the whole number that a value such as 20.0 or "2e3" spells, or None."""
    number = as_number(value)
    return int(number) if number is not None and number == math.floor(number) else None


def as_flag(value: Any) -> bool | None:
    """Return the truth that a value such as "True", "no" or 1 spells, or None."""
    if isinstance(value, (bool, int, str)):
        return _FLAGS.get(plain_text(str(value)).lower())
    return None


def is_null(value: Any) -> bool:
    """Whether a value is None, or YAML's word for it."""
    return value is None or (isinstance(value, Plain) and value in ("null", "Null", "NULL", "~"))


def number_advice(value: Any) -> str:
    """Say how to fix text that was meant as a number, or return ""."""
    if not isinstance(value, str):
        return ""
    text = plain_text(value[:100])
    if _WITH_COMMA.fullmatch(text):
        advice = f"write the decimal comma as a point, {text.replace(',', '.')}"
        thousands = re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", text)
        return f"{advice}, or leave it out, {text.replace(',', '')}" if thousands else advice
    if re.fullmatch(r"[-+0-9.]+([; ]+[-+0-9.]+)+", text):
        return "separate numbers with a comma and a space, and write decimals with a point"
    if text.endswith("%") and (share := as_number(text[:-1])) is not None:
        return f"write a share, {share / 100:g}"
    if re.fullmatch(r"[-+]?\.?[0-9][0-9.]*\s*[A-Za-z°µ/]+", text):
        return "leave out the unit, and give the value in metres, seconds, radians or hertz"
    return ""


def parse_flag(name: str, text: Any) -> bool:
    """Read the argument or parameter `name` as true or false."""
    flag = as_flag(_unquoted(text))
    if flag is None:
        raise InputError(f"{name}: must be true or false, not {text!r}")
    return flag


def parse_count(name: str, text: Any) -> int:
    """Read the argument or parameter `name` as a whole number, 0 or more."""
    count = as_count(_unquoted(text))
    if count is None or count < 0:
        raise InputError(f"{name}: must be a whole number, 0 or more, not {text!r}")
    return count


def _unquoted(text: Any) -> Any:
    return text.strip().strip("\"'") if isinstance(text, str) else text
